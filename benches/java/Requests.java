/**
 * requests: a server whose requests arrive at a fixed rate, and each replace a little of much
 * long-lived data. A request's latency counts from when it was due.
 */
record Requests(long liveBytes, int rate, double turnover) implements Workload {
    private static final int PLACES = 5;
    private static final int EDITS = 4;
    private static final int SCRATCH_DEPTH = 6;

    Requests(Params params) {
        this(params.size("live", "140M"), params.number("rate", 10_000, 1, 1_000_000_000),
                params.fraction("turnover", 3.25, 0.01, 10_000));
    }

    @Override
    public void warmUp() {
        new Requests(2 << 20, 10_000, 3.25).run();
    }

    @Override
    public Result run() {
        long documents = (liveBytes + Store.DOCUMENT_BYTES - 1) / Store.DOCUMENT_BYTES;
        long requests = Math.ceilDiv((long) Math.ceil(documents * turnover), PLACES * EDITS);
        var store = new Store();
        var draws = new Draws();
        for (long key = 0; key < documents; key++) {
            store.put(key, draws.stamp());
        }

        long read = 0;
        var latencies = new Latencies();
        long start = System.nanoTime();
        for (long request = 0; request < requests; request++) {
            long due = start + request * 1_000_000_000 / rate;
            while (System.nanoTime() - due < 0) {
                Thread.onSpinWait();
            }
            read += serve(store, draws, documents);
            latencies.record(System.nanoTime() - due);
        }
        long serving = System.nanoTime() - start;
        return latencies.report(new Result(read + store.sum(documents))
                .with("requests", requests).withTime("serving_ms", serving));
    }

    /** Returns the sum of what it read. */
    private static long serve(Store store, Draws draws, long documents) {
        long read = 0;
        for (int place = 0; place < PLACES; place++) {
            long key = draws.key(documents);
            read += store.glance(key) + Tree.build(SCRATCH_DEPTH).count();
            for (int edit = 0; edit < EDITS; edit++) {
                store.put((key + edit) % documents, draws.stamp());
            }
        }
        return read;
    }
}
