import java.io.File;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.namenode.NameNode;
import org.apache.hadoop.metrics2.lib.DefaultMetricsSystem;

/** A name node on the given port and a data node, both on loopback, with a copy of the given folder as /data. */
public class Hdfs {
  public static void main(String[] args) throws Exception {
    Thread.currentThread().setUncaughtExceptionHandler((thread, error) -> {
      error.printStackTrace();
      System.exit(1);
    });
    HdfsConfiguration conf = new HdfsConfiguration();
    conf.set("fs.defaultFS", "hdfs://127.0.0.1:" + args[0]);
    conf.set("hadoop.tmp.dir", new File("store").getAbsolutePath());
    conf.set("dfs.datanode.hostname", "127.0.0.1");
    conf.set("dfs.replication", "1");
    conf.set("dfs.permissions.enabled", "false");
    for (String key : new String[] {"namenode.http-address", "datanode.address", "datanode.http.address", "datanode.ipc.address"})
      conf.set("dfs." + key, "127.0.0.1:0");
    DefaultMetricsSystem.setMiniClusterMode(true);
    NameNode.format(conf);
    NameNode names = new NameNode(conf);
    DataNode.createDataNode(new String[0], conf);
    while (names.getNamesystem().getNumLiveDataNodes() == 0 || names.isInSafeMode()) Thread.sleep(50);
    FileSystem.get(conf).copyFromLocalFile(new Path(args[1]), new Path("/data"));
    System.out.println("HDFS is ready");
    names.join();
  }
}
