/** One of the programs, with its parameters. */
interface Workload {
    /** Runs the same code on little live data, so that the timed run starts compiled. */
    void warmUp();

    Result run();

    /** A checksum, and the workload's own figure if it has one. */
    record Result(long checksum, String figure, long nanoseconds) {
        Result(long checksum) {
            this(checksum, null, 0);
        }

        String json() {
            String own = figure == null ? "" : ",\"" + figure + "\":" + nanoseconds / 1e6;
            return "{\"checksum\":" + checksum + own + "}";
        }
    }
}
