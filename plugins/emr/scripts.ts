/** What the cluster's machines run. */

const HEADER = "#!/bin/bash\nset -euo pipefail\n";

export const SCRIPTS = {
  // On every machine, as it starts. A callback needs Node, and Spark's bridge to it needs pyarrow and pandas.
  "bootstrap.sh": `${HEADER}sudo dnf install -y nodejs22 nodejs22-npm python3.11 python3.11-pip
for tool in node npm; do sudo ln -sf "/usr/bin/$tool-22" "/usr/local/bin/$tool"; done
sudo python3.11 -m pip install pyarrow pandas
`,
  "install.sh": `${HEADER}cd "$(dirname "$0")"
echo '{ "private": true }' > package.json
npm install --no-audit --no-fund --ignore-scripts ./sparkts.tgz
if [ $# -gt 0 ]; then npm install --no-audit --no-fund -- "$@"; fi
`,
  // The server listens on loopback only, and lives as long as the script.
  "run.sh": `${HEADER}cd "$(dirname "$0")"
mkdir -p job
port=$(node -e 'const s = require("net").createServer().listen(0, "127.0.0.1", () => { console.log(String(s.address().port)); s.close(); })')
SPARK_CONNECT_AUTHENTICATE_TOKEN=$(node -p 'require("crypto").randomBytes(16).toString("hex")')
export SPARK_CONNECT_AUTHENTICATE_TOKEN PYSPARK_PYTHON="\${PYSPARK_PYTHON:-/usr/bin/python3.11}"
spark-submit --class org.apache.spark.sql.connect.service.SparkConnectServer --deploy-mode client \\
  --conf spark.connect.grpc.binding.address=127.0.0.1 --conf "spark.connect.grpc.binding.port=$port" \\
  spark-internal > server.log 2>&1 &
server=$!
trap 'kill "$server" 2> /dev/null; wait "$server" || true' EXIT
until (: < "/dev/tcp/127.0.0.1/$port") 2> /dev/null; do
  if ! kill -0 "$server" 2> /dev/null || [ "$SECONDS" -gt 600 ]; then
    echo "The Spark Connect server didn't start:" >&2
    tail -n 50 server.log >&2
    trap - EXIT
    kill "$server" 2> /dev/null
    exit 1
  fi
  sleep 0.5
done
cd job
../node_modules/.bin/sparkts-shell --no-rc --master "sc://127.0.0.1:$port" --conf "sparkts.executor.node=$(command -v node)" "$@"
`,
};
