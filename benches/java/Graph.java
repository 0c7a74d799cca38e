import java.util.Arrays;
import java.util.SplittableRandom;

/** graph: full collections of one complete binary tree, in allocation order or scattered. */
record Graph(boolean scatter, int nodes) implements Workload {
    private static final int TIMED_COLLECTIONS = 5;

    Graph(Params params) {
        this(params.is("shape", "tree", "scattered"),
                params.number("nodes", 16_777_215, 1, 1_000_000_000));
    }

    @Override
    public void warmUp() {
        new Graph(false, 100_000).subtree(0).count();
    }

    @Override
    public Result run() {
        Tree root = scatter ? scattered() : subtree(0);
        System.gc();
        long[] times = new long[TIMED_COLLECTIONS];
        for (int i = 0; i < times.length; i++) {
            long start = System.nanoTime();
            System.gc();
            times[i] = System.nanoTime() - start;
        }
        Arrays.sort(times);
        return new Result(root.count()).withTime("full_gc_ms", times[times.length / 2]);
    }

    /** Positions count level by level from 0. */
    private Tree subtree(int position) {
        if (position >= nodes) {
            return null;
        }
        Tree left = subtree(2 * position + 1);
        Tree right = subtree(2 * position + 2);
        return new Tree(left, right);
    }

    private Tree scattered() {
        Tree[] all = new Tree[nodes];
        Arrays.setAll(all, i -> new Tree(null, null));
        // A young collection would put linked nodes next to each other. Old ones keep their order.
        System.gc();
        var random = new SplittableRandom(0);
        for (int last = nodes - 1; last > 0; last--) {
            int chosen = random.nextInt(last + 1);
            Tree displaced = all[last];
            all[last] = all[chosen];
            all[chosen] = displaced;
        }
        for (int left = 1; left < nodes; left += 2) {
            all[left / 2].left = all[left];
            all[left / 2].right = left + 1 < nodes ? all[left + 1] : null;
        }
        return all[0];
    }
}
