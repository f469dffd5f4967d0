import java.io.*;
import java.nio.ByteBuffer;
import java.nio.file.*;

class Copy {
  public static void main(String[] arguments) throws Exception {
    try (var in = new FileInputStream("input"); var out = new BufferedOutputStream(new FileOutputStream("copy"))) {
      for (byte[] part; (part = in.readNBytes(3000)).length > 0; ) out.write(part);
    }
    try (var file = new RandomAccessFile("copy", "rw")) {
      for (int i = 0; i < 50; i++) file.getChannel().write(ByteBuffer.allocate(100), i * 5000);
    }
    Files.write(Path.of("whole"), Files.readAllBytes(Path.of("input")));
    new ProcessBuilder("od", "-N50000", "input").redirectOutput(new File("dump")).start().waitFor();
  }
}
