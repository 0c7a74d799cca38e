import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** splay: a top-down splay tree whose large entries are replaced at a steady rate. */
record Splay(int runs, int keys) implements Workload {
    private static final int PAYLOAD_DEPTH = 5;
    private static final int REPLACEMENTS_PER_RUN = 80;

    Splay(Params params) {
        this(params.number("runs", 1400, 0, 1_000_000_000),
                params.number("keys", 8000, 1, 10_000_000));
    }

    @Override
    public void warmUp() {
        new Splay(15, 200).run();
    }

    @Override
    public Result run() {
        var tree = new SplayTree();
        for (int i = 0; i < keys; i++) {
            tree.insertFresh();
        }
        double squares = 0;
        long worst = 0;
        for (int run = 0; run < runs; run++) {
            long start = System.nanoTime();
            for (int i = 0; i < REPLACEMENTS_PER_RUN; i++) {
                tree.insertFresh();
                tree.removePredecessor();
            }
            long time = System.nanoTime() - start;
            squares += (double) time * time;
            worst = Math.max(worst, time);
        }
        return new Result(sumKeys(tree.root, -1, Integer.MAX_VALUE))
                .withTime("rms_ms", Math.sqrt(squares / Math.max(1, runs)))
                .withTime("worst_ms", worst);
    }

    /** A branch of a payload, or a leaf, which holds an array and a string. */
    private record Pair(Object first, Object second) {}

    /** Bytes, since a String is two objects. */
    private static byte[] text(int key) {
        return ("String for key " + key + " in leaf node").getBytes(StandardCharsets.ISO_8859_1);
    }

    private static Pair payload(int depth, byte[] text) {
        if (depth == 0) {
            long[] array = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9};
            byte[] string = text.clone();
            return new Pair(array, string);
        }
        Pair first = payload(depth - 1, text);
        Pair second = payload(depth - 1, text);
        return new Pair(first, second);
    }

    /** Reads back one leaf, chosen by the key's low bits. */
    private static boolean hasItsPayload(Node node) {
        Pair leaf = node.payload;
        for (int bit = 0; bit < PAYLOAD_DEPTH; bit++) {
            leaf = (Pair) ((node.key >> bit & 1) == 0 ? leaf.first : leaf.second);
        }
        return Arrays.equals((byte[]) leaf.second, text(node.key)) && ((long[]) leaf.first)[9] == 9;
    }

    /** Also checks that the keys lie between {@code low} and {@code high}, in order. */
    private static long sumKeys(Node node, int low, int high) {
        if (node == null) {
            return 0;
        }
        if (node.key <= low || node.key >= high || !hasItsPayload(node)) {
            throw new AssertionError("key " + node.key + " is out of order or lost its payload");
        }
        return node.key + sumKeys(node.left, low, node.key) + sumKeys(node.right, node.key, high);
    }

    private static final class Node {
        final int key;
        final Pair payload;
        Node left;
        Node right;

        Node(int key, Pair payload) {
            this.key = key;
            this.payload = payload;
        }
    }

    private static final class SplayTree {
        Node root;
        private int seed = 49_734_321;

        void insertFresh() {
            int key;
            do {
                key = nextKey();
            } while (root != null && (root = splay(root, key)).key == key);
            Pair payload = payload(PAYLOAD_DEPTH, text(key));
            Node node = new Node(key, payload);
            if (root != null && key < root.key) {
                node.left = root.left;
                node.right = root;
                root.left = null;
            } else if (root != null) {
                node.left = root;
                node.right = root.right;
                root.right = null;
            }
            root = node;
        }

        /** Removes the greatest key below the root's, or else the root's own. */
        void removePredecessor() {
            Node doomed = root;
            for (Node below = root.left; below != null; below = below.right) {
                doomed = below;
            }
            splay(root, doomed.key);
            if (doomed.left == null) {
                root = doomed.right;
            } else {
                root = splay(doomed.left, doomed.key);
                root.right = doomed.right;
            }
        }

        private int nextKey() {
            int s = seed;
            s = (s + 0x7ed55d16) + (s << 12);
            s = (s ^ 0xc761c23c) ^ (s >>> 19);
            s = (s + 0x165667b1) + (s << 5);
            s = (s + 0xd3a2646c) ^ (s << 9);
            s = (s + 0xfd7046c5) + (s << 3);
            s = (s ^ 0xb55a4f09) ^ (s >>> 16);
            seed = s;
            return s & 0xfffffff;
        }

        /** Rearranges a tree so that its root, which is returned, has the key or one next to it. */
        private static Node splay(Node top, int key) {
            // The smaller keys hang on its right, and the greater on its left.
            Node passed = new Node(0, null);
            Node smaller = passed;
            Node greater = passed;
            while (key != top.key) {
                if (key < top.key) {
                    Node child = top.left;
                    if (child != null && key < child.key) {
                        top.left = child.right;
                        child.right = top;
                        top = child;
                    }
                    if (top.left == null) {
                        break;
                    }
                    greater.left = top;
                    greater = top;
                    top = top.left;
                } else {
                    Node child = top.right;
                    if (child != null && key > child.key) {
                        top.right = child.left;
                        child.left = top;
                        top = child;
                    }
                    if (top.right == null) {
                        break;
                    }
                    smaller.right = top;
                    smaller = top;
                    top = top.right;
                }
            }
            smaller.right = top.left;
            greater.left = top.right;
            top.left = passed.right;
            top.right = passed.left;
            return top;
        }
    }
}
