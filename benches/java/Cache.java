import java.util.Arrays;

/** cache: a large table whose entries are read and replaced at random. */
record Cache(int entries, long steps) implements Workload {
    private static final int SHORTEST_TEXT = 16;
    private static final int TEXT_LENGTHS = 96;
    private static final int STEPS_PER_STORE = 4;

    Cache(Params params) {
        this(params.number("entries", 1_000_000, 1, 1_000_000_000),
                params.count("steps", 4_000_000));
    }

    @Override
    public void warmUp() {
        for (int i = 0; i < WARMING_CALLS; i++) {
            new Cache(100, 1000).run();
        }
    }

    @Override
    public Result run() {
        var random = new Numbers(0);
        Entry[] table = new Entry[entries];
        for (int place = 0; place < entries; place++) {
            table[place] = entry(place, random);
        }
        long checksum = 0;
        for (long step = 0; step < steps; step++) {
            Entry entry = entry(step, random);
            int place = random.below(entries);
            checksum = Numbers.fold(checksum, table[place].read());
            if (random.below(STEPS_PER_STORE) == 0) {
                table[place] = entry;
            }
        }
        return new Result(checksum);
    }

    private static Entry entry(long number, Numbers random) {
        byte[] text = new byte[SHORTEST_TEXT + random.below(TEXT_LENGTHS)];
        Arrays.fill(text, (byte) number);
        return new Entry(number, text);
    }

    private record Entry(long number, byte[] text) {
        long read() {
            return number + text.length + Byte.toUnsignedInt(text[0]);
        }
    }
}
