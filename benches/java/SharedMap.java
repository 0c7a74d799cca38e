import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;

/** shared-map: mutators divide a fixed number of updates to one hash map, without locks. */
record SharedMap(int keys, long updates) implements Workload {
    private static final int AMOUNTS = 1000;
    private static final int DRAWS_PER_UPDATE = 2;

    SharedMap(Params params) {
        this(params.number("keys", 500_000, 1, 1_000_000_000), params.count("updates", 4_000_000));
    }

    @Override
    public void warmUp() {
        for (int i = 0; i < WARMING_CALLS; i++) {
            new SharedMap(100, 1000).run();
        }
    }

    @Override
    public Result run() {
        return run(1);
    }

    @Override
    public Result run(int mutators) {
        var buckets = new AtomicReferenceArray<Entry>(Numbers.nextPowerOfTwo(keys));
        Mutators.run(mutators, index -> {
            update(buckets, updates * index / mutators, updates * (index + 1) / mutators);
            return null;
        });
        long all = buckets.length();
        var digests = Mutators.run(mutators,
                index -> digests(buckets, all * index / mutators, all * (index + 1) / mutators));
        return new Result(Numbers.exact(digests.stream().mapToLong(Long::longValue).sum()));
    }

    /** Makes the updates that are numbered from {@code start} to before {@code end}. */
    private void update(AtomicReferenceArray<Entry> buckets, long start, long end) {
        var random = new Numbers(DRAWS_PER_UPDATE * start);
        for (long update = start; update < end; update++) {
            findOrInsert(buckets, random.below(keys)).add(random.below(AMOUNTS));
        }
    }

    private static Entry findOrInsert(AtomicReferenceArray<Entry> buckets, int key) {
        int bucket = (int) Numbers.hash(key) & (buckets.length() - 1);
        while (true) {
            Entry first = buckets.get(bucket);
            for (Entry entry = first; entry != null; entry = entry.chain) {
                if (entry.key == key) {
                    return entry;
                }
            }
            var entry = new Entry(key, new Tally(0, 0), first);
            if (buckets.compareAndSet(bucket, first, entry)) {
                return entry;
            }
        }
    }

    private static long digests(AtomicReferenceArray<Entry> buckets, long start, long end) {
        long sum = 0;
        for (int bucket = (int) start; bucket < end; bucket++) {
            for (Entry entry = buckets.get(bucket); entry != null; entry = entry.chain) {
                sum += entry.digest();
            }
        }
        return sum;
    }

    private record Tally(long count, long total) {}

    private static final class Entry {
        private static final AtomicReferenceFieldUpdater<Entry, Tally> TALLY =
                AtomicReferenceFieldUpdater.newUpdater(Entry.class, Tally.class, "tally");

        final int key;
        final Entry chain;
        private volatile Tally tally;

        Entry(int key, Tally tally, Entry chain) {
            this.key = key;
            this.chain = chain;
            TALLY.lazySet(this, tally);
        }

        void add(int amount) {
            Tally old;
            do {
                old = tally;
            } while (!TALLY.compareAndSet(this, old, new Tally(old.count + 1, old.total + amount)));
        }

        long digest() {
            Tally last = tally;
            long counted = Numbers.fold(Numbers.exact(Numbers.hash(key)), last.count);
            return Numbers.exact(Numbers.hash(Numbers.fold(counted, last.total)));
        }
    }
}
