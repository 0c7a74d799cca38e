import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.IntFunction;

/** The threads that run a workload. */
final class Mutators {
    /** Gives each its index, from 0, and waits for all. The first is the calling thread. */
    static <T> List<T> run(int count, IntFunction<T> work) {
        List<CompletableFuture<T>> others = new ArrayList<>();
        for (int index = 1; index < count; index++) {
            int own = index;
            var result = new CompletableFuture<T>();
            // A failure ends the process, through Main's handler.
            new Thread(() -> result.complete(work.apply(own)), "mutator-" + own).start();
            others.add(result);
        }
        List<T> results = new ArrayList<>();
        results.add(work.apply(0));
        others.forEach(result -> results.add(result.join()));
        return results;
    }
}
