/** sort: a merge sort of boxed integers, from one large array to another and back. */
record Sort(int length, int rounds) implements Workload {
    private static final int VALUES = 1 << 30;

    Sort(Params params) {
        this(params.number("n", 1_000_000, 1, 500_000_000),
                params.number("rounds", 3, 1, 1_000_000));
    }

    @Override
    public void warmUp() {
        for (int i = 0; i < WARMING_CALLS; i++) {
            new Sort(100, 2).run();
        }
    }

    @Override
    public Result run() {
        var random = new Numbers(0);
        Box[] array = new Box[length];
        Box[] spare = new Box[length];
        long checksum = 0;
        for (int round = 0; round < rounds; round++) {
            for (int i = 0; i < length; i++) {
                array[i] = new Box(random.below(VALUES));
            }
            for (int width = 1; width < length; width *= 2) {
                for (int start = 0; start < length; start += 2 * width) {
                    merge(array, spare, start, width);
                }
                Box[] merged = spare;
                spare = array;
                array = merged;
            }
            for (Box box : array) {
                checksum = Numbers.fold(checksum, box.value);
            }
        }
        return new Result(checksum);
    }

    /** Merges the two sorted runs of up to {@code width} boxes that begin at {@code start}. */
    private static void merge(Box[] from, Box[] to, int start, int width) {
        int middle = Math.min(from.length, start + width);
        int end = Math.min(from.length, start + 2 * width);
        int left = start;
        int right = middle;
        for (int i = start; i < end; i++) {
            if (right == end || left < middle && from[left].value <= from[right].value) {
                to[i] = from[left++];
            } else {
                to[i] = from[right++];
            }
        }
    }

    private record Box(int value) {}
}
