import java.io.BufferedReader;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.DoubleSummaryStatistics;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.management.JMException;
import javax.management.ObjectName;

/**
 * The pauses from now on. The JVM's management beans round them to milliseconds and leave out ZGC's
 * stalls for memory, so this has the JVM log them to a temporary file.
 */
final class PauseLog {
    private static final Pattern STOP = Pattern.compile("(?:Pause|Stall) .* (\\d+[.,]\\d+)ms$");

    private final Path file = Files.createTempFile("pauses", ".log");
    private final BufferedReader lines = Files.newBufferedReader(file);

    PauseLog() throws IOException, JMException {
        // Only ZGC logs its pauses as phases. The others would write more lines during theirs.
        boolean zgc = ManagementFactory.getGarbageCollectorMXBeans().stream()
                .anyMatch(collector -> collector.getName().startsWith("ZGC"));
        configure(zgc ? "gc,gc+phases" : "gc", "output_options=filecount=0");
        // Both ends stay open, and a process that is killed leaves nothing behind.
        Files.delete(file);
    }

    /** Ends the log. The times are in milliseconds. */
    DoubleSummaryStatistics finish() throws IOException, JMException {
        configure("all=off");
        try (lines) {
            return lines.lines().map(STOP::matcher).filter(Matcher::find)
                    .mapToDouble(stop -> Double.parseDouble(stop.group(1).replace(',', '.')))
                    .summaryStatistics();
        }
    }

    private void configure(String tags, String... more) throws JMException {
        var options = Stream.concat(Stream.of(more),
                Stream.of("output=\"" + file + "\"", "what=" + tags, "decorators=none"));
        Object complaint = ManagementFactory.getPlatformMBeanServer().invoke(
                new ObjectName("com.sun.management:type=DiagnosticCommand"), "vmLog",
                new Object[] {options.toArray(String[]::new)},
                new String[] {String[].class.getName()});
        if (!complaint.toString().isBlank()) {
            throw new JMException("the JVM cannot log its pauses: " + complaint);
        }
    }
}
