import java.util.Arrays;

/** ring: a window of 1 KiB messages, and the longest time that it takes to replace one. */
record Ring(int window, int count) implements Workload {
    private static final int MESSAGE_BYTES = 1024;

    Ring(Params params) {
        this(params.number("window", 200_000, 1, 1_000_000_000),
                params.number("count", 1_000_000, 0, Integer.MAX_VALUE));
    }

    @Override
    public void warmUp() {
        // It takes this many calls for the whole of run() to be compiled.
        for (int i = 0; i < 1000; i++) {
            new Ring(100, 200).run();
        }
    }

    @Override
    public Result run() {
        byte[][] messages = new byte[window][];
        long worst = 0;
        // One step ends where the next begins, so no stall can fall between two readings.
        long start = System.nanoTime();
        for (int i = 0; i < count; i++) {
            messages[i % window] = message((byte) i);
            long end = System.nanoTime();
            worst = Math.max(worst, end - start);
            start = end;
        }
        long sum = 0;
        for (byte[] message : messages) {
            sum += message == null ? 0 : Byte.toUnsignedInt(message[0]);
        }
        return new Result(sum, "worst_ms", worst);
    }

    private static byte[] message(byte fill) {
        byte[] message = new byte[MESSAGE_BYTES];
        Arrays.fill(message, fill);
        return message;
    }
}
