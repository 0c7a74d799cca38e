import java.util.List;

/** One of the programs, with its parameters. */
interface Workload {
    /** It takes about this many calls for the whole of a method with a loop to be compiled. */
    int WARMING_CALLS = 1000;

    /** Runs the same code on little live data, so that the timed run starts compiled. */
    void warmUp();

    /** All of the work, on this thread. */
    Result run();

    /** Each mutator does all of the work. They must agree, and the figures are the first one's. */
    default Result run(int mutators) {
        List<Result> results = Mutators.run(mutators, index -> run());
        if (results.stream().mapToLong(Result::checksum).distinct().count() > 1) {
            throw new AssertionError("the mutators' checksums differ");
        }
        return results.getFirst();
    }
}
