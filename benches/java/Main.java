import com.sun.management.OperatingSystemMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.Map;
import java.util.TreeSet;
import java.util.function.Function;
import javax.management.JMException;

/**
 * Caroni's workloads in Java. The command line and the output have the same form as those of
 * {@code mutator-sim run --json}.
 */
final class Main {
    private static final int WRONG_ANSWER = 1;
    private static final int OUT_OF_MEMORY = 3;

    /** For the compiler's threads to finish what the earlier runs gave them. */
    private static final long COMPILING_MS = 200;

    private static final Map<String, Function<Params, Workload>> WORKLOADS = Map.ofEntries(
            Map.entry("binary-trees", BinaryTrees::new),
            Map.entry("cache", Cache::new),
            Map.entry("gcbench", GcBench::new),
            Map.entry("graph", Graph::new),
            Map.entry("lru", Lru::new),
            Map.entry("queue", Queue::new),
            Map.entry("requests", Requests::new),
            Map.entry("ring", Ring::new),
            Map.entry("shared-map", SharedMap::new),
            Map.entry("sort", Sort::new),
            Map.entry("splay", Splay::new));

    public static void main(String[] arguments)
            throws IOException, InterruptedException, JMException {
        Thread.setDefaultUncaughtExceptionHandler(Main::fail);
        if (arguments.length == 0 || !WORKLOADS.containsKey(arguments[0])) {
            String names = String.join(", ", new TreeSet<>(WORKLOADS.keySet()));
            throw Params.refuse("name a workload: " + names);
        }
        var params = new Params(Arrays.stream(arguments).skip(1).toList());
        Workload workload = WORKLOADS.get(arguments[0]).apply(params);
        int iterations = params.number("iterations", 1, 1, 1_000_000);
        // The timed collections of one mutator's graph would not wait for another's to be built.
        int mutators = params.number("mutators", 1, 1, workload instanceof Graph ? 1 : 1024);
        params.refuseUnread();

        var system = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);
        // Loads what the log and the threads need now, and not in the timed run.
        new PauseLog().finish();
        new BinaryTrees(0).run(mutators);
        workload.warmUp();
        for (int iteration = 1; iteration < iterations; iteration++) {
            System.gc();
            workload.run(mutators);
        }
        System.gc();
        var log = new PauseLog();
        Thread.sleep(COMPILING_MS);

        long cpu = system.getProcessCpuTime();
        long wall = System.nanoTime();
        Result result = workload.run(mutators);
        wall = System.nanoTime() - wall;
        cpu = system.getProcessCpuTime() - cpu;
        DoubleSummaryStatistics pauses = log.finish();
        System.out.printf("{\"result\":%s,\"wall_ms\":%s,\"cpu_ms\":%s,\"peak_rss_bytes\":%s,"
                + "\"pauses\":{\"count\":%s,\"total_ms\":%s,\"max_ms\":%s}}%n",
                result.json(), wall / 1e6, cpu / 1e6, peakResidentBytes(),
                pauses.getCount(), pauses.getSum(), Math.max(0, pauses.getMax()));
    }

    private static void fail(Thread thread, Throwable failure) {
        try {
            System.err.println("error: " + thread.getName() + ": " + failure);
        } finally {
            // Printing may run out of memory too.
            boolean outOfMemory = failure instanceof OutOfMemoryError;
            Runtime.getRuntime().halt(outOfMemory ? OUT_OF_MEMORY : WRONG_ANSWER);
        }
    }

    private static long peakResidentBytes() throws IOException {
        String status = Files.readString(Path.of("/proc/self/status"));
        return Long.parseLong(status.split("VmHWM:")[1].strip().split(" ")[0]) * 1024;
    }
}
