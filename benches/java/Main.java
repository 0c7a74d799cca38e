import com.sun.management.OperatingSystemMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/**
 * Caroni's workloads in Java. The command line and the output have the same form as those of
 * {@code mutator-sim run --json}, but for the pauses, which only the JVM's log times exactly.
 */
final class Main {
    /** For the compiler's threads to finish what the warm-up gave them. */
    private static final long COMPILING_MS = 200;

    public static void main(String[] arguments) throws IOException, InterruptedException {
        var params = new Params(Arrays.stream(arguments).skip(1).toList());
        Workload workload = switch (arguments.length == 0 ? "" : arguments[0]) {
            case "binary-trees" -> new BinaryTrees(params);
            case "gcbench" -> new GcBench(params);
            case "graph" -> new Graph(params);
            case "requests" -> new Requests(params);
            case "ring" -> new Ring(params);
            case "splay" -> new Splay(params);
            default -> throw Params.refuse(
                    "name a workload: binary-trees, gcbench, graph, requests, ring or splay");
        };
        params.refuseUnread();

        var system = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);
        workload.warmUp();
        System.gc();
        Thread.sleep(COMPILING_MS);
        // The runner reads the log from here on.
        System.err.println("[timed]");

        long cpu = system.getProcessCpuTime();
        long wall = System.nanoTime();
        Workload.Result result = workload.run();
        wall = System.nanoTime() - wall;
        cpu = system.getProcessCpuTime() - cpu;
        System.out.printf(
                "{\"result\":%s,\"wall_ms\":%s,\"cpu_ms\":%s,\"peak_rss_bytes\":%s}%n",
                result.json(), wall / 1e6, cpu / 1e6, peakResidentBytes());
    }

    private static long peakResidentBytes() throws IOException {
        String status = Files.readString(Path.of("/proc/self/status"));
        return Long.parseLong(status.split("VmHWM:")[1].strip().split(" ")[0]) * 1024;
    }
}
