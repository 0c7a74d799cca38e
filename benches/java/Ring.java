import java.util.Arrays;

/** ring: a window of 1 KiB messages, and the time that it takes to replace one. */
record Ring(int window, long count) implements Workload {
    private static final int MESSAGE_BYTES = 1024;

    Ring(Params params) {
        this(params.number("window", 200_000, 1, 1_000_000_000),
                params.count("count", 1_000_000));
    }

    @Override
    public void warmUp() {
        for (int i = 0; i < WARMING_CALLS; i++) {
            new Ring(100, 200).run();
        }
    }

    @Override
    public Result run() {
        byte[][] messages = new byte[window][];
        var latencies = new Latencies();
        // One step ends where the next begins, so no stall can fall between two readings.
        long start = System.nanoTime();
        for (long i = 0; i < count; i++) {
            messages[(int) (i % window)] = message((byte) i);
            long end = System.nanoTime();
            latencies.record(end - start);
            start = end;
        }
        long sum = 0;
        for (byte[] message : messages) {
            sum += message == null ? 0 : Byte.toUnsignedInt(message[0]);
        }
        return latencies.report(new Result(sum));
    }

    private static byte[] message(byte fill) {
        byte[] message = new byte[MESSAGE_BYTES];
        Arrays.fill(message, fill);
        return message;
    }
}
