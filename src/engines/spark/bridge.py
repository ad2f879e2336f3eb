"""Runs in Spark's Python workers, and has Node run each task. plan/cluster.ts describes what passes through."""

import base64
import datetime
import decimal
import gzip
import hashlib
import json
import math
import os
import shutil
import signal
import socket
import struct
import subprocess
import tempfile
import threading
import weakref

from pyspark import SparkFiles, TaskContext
from pyspark.sql import types as T

FAILURE, DONE = -2, -3
# A Node process waits this long for another task, which then starts with its code compiled.
IDLE_SECONDS = 2
BATCH_BYTES = 1024 * 1024
EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)
MICROSECOND = datetime.timedelta(microseconds=1)


def fail(failure):
    raise RuntimeError("SPARKTS_FAILURE:" + base64.b64encode(failure).decode() + ".")


def refuse(message):
    fail(json.dumps({"kind": "error", "message": message}).encode())


def unpack(bundles):
    """A folder with the files of all the bundles. Tasks may race to make it, and one wins."""
    root = os.path.realpath(SparkFiles.getRootDirectory())
    mirror = os.path.join(root, "sparkts-" + hashlib.sha1(" ".join(bundles).encode()).hexdigest()[:16])
    if os.path.isdir(mirror):
        return mirror
    staging = tempfile.mkdtemp(dir=root)
    for name in bundles:
        with gzip.open(SparkFiles.get(name)) as bundle:
            for line in bundle:
                entry = json.loads(line)
                path = staging + entry["path"]
                os.makedirs(os.path.dirname(path), exist_ok=True)
                if "link" not in entry:
                    with open(path, "wb") as file:
                        file.write(bundle.read(entry["size"]))
                    os.chmod(path, entry["mode"])
                elif not os.path.lexists(path):
                    os.symlink(os.path.relpath(staging + entry["link"], os.path.dirname(path)), path)
    try:
        os.rename(staging, mirror)
    except OSError:
        shutil.rmtree(staging, ignore_errors=True)
    return mirror


def end(folder, held):
    for process in held:
        try:
            os.killpg(process.pid, signal.SIGKILL)
        except OSError:
            pass
        process.wait()
        process.stdin.close()
    shutil.rmtree(folder, ignore_errors=True)


class Node:
    """One Node process. Its standard input stays open for as long as this worker lives, and it leaves when that closes."""

    idle = None
    lock = threading.Lock()

    def __init__(self, launch, mirror):
        self.launch = launch
        parent = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0] or None
        self.folder = tempfile.mkdtemp(prefix="sparkts-", dir=parent)
        self.held = []
        self.close = weakref.finalize(self, end, self.folder, self.held)
        rows, theirs = os.pipe()
        calls, requests = os.pipe()
        self.rows, self.requests = os.fdopen(rows, "rb"), os.fdopen(requests, "wb", buffering=0)
        try:
            with open(self.path("log"), "wb") as log:
                self.held.append(
                    subprocess.Popen(
                        [launch["node"], *launch["flags"], mirror + launch["entry"], str(theirs), str(calls), self.folder],
                        stdin=subprocess.PIPE,
                        stdout=log,
                        stderr=log,
                        pass_fds=[theirs, calls],
                        env={**os.environ, **launch["env"]},
                        start_new_session=True,
                    )
                )
        except OSError as error:
            self.close()
            refuse(
                f"The executor on {socket.gethostname()} can't start Node as \"{launch['node']}\" ({error.strerror}). "
                "Install Node 20 or later on every executor, or set sparkts.executor.node to its path there."
            )
        finally:
            os.close(theirs)
            os.close(calls)

    @classmethod
    def take(cls, launch, work):
        """The idle process if it suits, or else a new one; with an empty folder for its task."""
        mirror = unpack(launch["bundles"])
        kind = [mirror, launch["node"], launch["flags"], launch["env"]]
        with cls.lock:
            node, cls.idle = cls.idle, None
        if node:
            node.timer.cancel()
        if node and (node.kind != kind or node.held[0].poll() is not None):
            node = node.close()
        node = node or cls(launch, mirror)
        node.kind, node.mirror = kind, mirror
        os.mkdir(node.path("task"))
        with open(node.path("task/work"), "wb") as file:
            file.write(work)
        return node

    def rest(self):
        def retire():
            with Node.lock:
                if Node.idle is self:
                    Node.idle = self.close()

        shutil.rmtree(self.path("task"), ignore_errors=True)
        self.timer = threading.Timer(IDLE_SECONDS, retire)
        self.timer.daemon = True
        Node.idle = self
        self.timer.start()

    def path(self, name):
        return os.path.join(self.folder, name)

    def send(self, request):
        line = memoryview(json.dumps(request).encode() + b"\n")
        try:
            while line:
                line = line[self.requests.write(line) :]
        except BrokenPipeError:
            pass  # Reading tells why.

    def start(self, keys):
        context = TaskContext.get()
        self.send(
            {
                "stage": context.stageId(),
                "partition": context.partitionId(),
                "attempt": context.attemptNumber(),
                "attemptId": context.taskAttemptId(),
                "keys": keys,
                "folder": self.path("task"),
                "files": SparkFiles.getRootDirectory(),
                "mirror": self.mirror,
            }
        )

    def read(self):
        """The next row; or None, once the task has ended well."""
        header = self.rows.read(12)
        if len(header) == 12:
            unit, bucket, length = struct.unpack("<iiI", header)
            data = self.rows.read(length)
            if bucket == FAILURE:
                fail(data)
            if len(data) == length:
                return None if bucket == DONE else (unit, bucket, data)
        status = self.held[0].wait()
        with open(self.path("log"), errors="replace") as file:
            log = file.read()
        if "out of memory" in log or "Allocation failed" in log:
            refuse(self.launch["outOfMemory"])
        version = subprocess.run([self.launch["node"], "--version"], capture_output=True, text=True).stdout.strip()
        major = version[1:].split(".")[0]
        if major.isdigit() and int(major) < 20:
            refuse(f"The executor on {socket.gethostname()} has Node {version}. Install Node 20 or later there.")
        how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        refuse(f"An executor's Node process {how} while running a task. {log[-2000:]}".strip())


def runs(batch):
    """The key and the joined data of each run of rows that share a key."""
    import pyarrow as pa
    import pyarrow.compute as pc

    keys, data = batch.column(0), batch.column(1)
    count = len(keys)
    if count == 0:
        return
    changes = pc.indices_nonzero(pc.not_equal(keys[1:], keys[:-1])).to_pylist() if count > 1 else []
    starts = [0] + [at + 1 for at in changes]
    _, offsets, values = data.buffers()
    offsets = memoryview(offsets).cast("B").cast("q" if pa.types.is_large_binary(data.type) else "i")[data.offset :]
    for start, stop in zip(starts, starts[1:] + [count]):
        yield str(keys[start].as_py()), memoryview(values or b"")[offsets[start] : offsets[stop]]


def stage(launch, work):
    """For mapInArrow: from rows of a key and data, to rows of a unit, a bucket and data."""
    launch = json.loads(launch)

    def run(batches):
        import pyarrow as pa

        def batch_of(rows):
            columns = zip(zip(*rows), [pa.int32(), pa.int32(), pa.binary()])
            return pa.RecordBatch.from_arrays([pa.array(*column) for column in columns], ["unit", "bucket", "data"])

        node, keys = None, {}
        try:
            for batch in batches:
                for key, data in runs(batch):
                    if launch["only"] is not None and key not in launch["only"]:
                        return
                    node = node or Node.take(launch, work)
                    keys[key] = True
                    with open(node.path("task/input-" + key), "ab") as file:
                        file.write(data)
            if not keys and not launch["runsEmpty"]:
                return
            node = node or Node.take(launch, work)
            node.start(list(keys))
            rows, size = [], 0
            for row in iter(node.read, None):
                rows.append(row)
                size += len(row[2])
                if size >= BATCH_BYTES or len(rows) >= 10000:
                    yield batch_of(rows)
                    rows, size = [], 0
            node = node.rest()
            if rows:
                yield batch_of(rows)
        finally:
            if node:
                node.close()

    fields = [("unit", T.IntegerType()), ("bucket", T.IntegerType()), ("data", T.BinaryType())]
    return run, T.StructType([T.StructField(*field) for field in fields])


def tagged(value, arrow=None):
    """An argument as executor/cluster/udf.ts reads it. Without its Arrow type, it is as Spark gives it to Python."""
    if value is None or isinstance(value, (bool, str)):
        return value
    if isinstance(value, int):
        return value if abs(value) < 2**53 else ["bigint", str(value)]
    if isinstance(value, float):
        if arrow is not None and arrow.bit_width == 32 and math.isfinite(value):
            import numpy

            return float(str(numpy.float32(value)))
        return value if math.isfinite(value) else ["double", str(value)]
    if isinstance(value, decimal.Decimal):
        return ["decimal", format(value, "f")]
    if isinstance(value, (bytes, bytearray)):
        return ["binary", base64.b64encode(value).decode()]
    if isinstance(value, datetime.datetime):
        if value.tzinfo is None:
            value = value.astimezone() if arrow is None else value.replace(tzinfo=EPOCH.tzinfo)
        return ["timestamp", divmod((value - EPOCH) // MICROSECOND, 1000)]
    if isinstance(value, datetime.date):
        return ["date", (value - EPOCH.date()).days]
    if isinstance(value, datetime.timedelta):
        return ["interval", str(value // MICROSECOND)]
    if isinstance(value, T.Row):
        return ["struct", [[name, tagged(item)] for name, item in zip(value.__fields__, value)]]
    if isinstance(value, dict) and arrow is not None:
        return ["struct", [[field.name, tagged(value[field.name], field.type)] for field in arrow]]
    if isinstance(value, dict):
        return ["map", [[tagged(key), tagged(item)] for key, item in value.items()]]
    if hasattr(arrow, "key_type"):
        return ["map", [[tagged(key, arrow.key_type), tagged(item, arrow.item_type)] for key, item in value]]
    if isinstance(value, list):
        return ["list", [tagged(item, getattr(arrow, "value_type", None)) for item in value]]
    refuse(f"A function can't be given a value of the type {type(value).__name__}. Cast it to STRING.")


def from_wire(value, kind, for_arrow):
    """A result, from the JSON that values/wire.ts describes."""
    if value is None:
        return None
    if isinstance(kind, T.ArrayType):
        return [from_wire(item, kind.elementType, for_arrow) for item in value]
    if isinstance(kind, T.MapType):
        pairs = [(from_wire(p["k"], kind.keyType, for_arrow), from_wire(p["v"], kind.valueType, for_arrow)) for p in value]
        return pairs if for_arrow else dict(pairs)
    if isinstance(kind, T.StructType):
        return tuple(from_wire(item, field.dataType, for_arrow) for item, field in zip(value.values(), kind.fields))
    if isinstance(kind, (T.FloatType, T.DoubleType)):
        return float(value)
    if isinstance(kind, T.DecimalType):
        return decimal.Decimal(value)
    if isinstance(kind, T.BinaryType):
        return base64.b64decode(value)
    if isinstance(kind, T.DateType):
        return EPOCH.date() + datetime.timedelta(days=value)
    if isinstance(kind, T.TimestampType):
        return EPOCH + value * MICROSECOND
    if isinstance(kind, T.TimestampNTZType):
        return EPOCH.replace(tzinfo=None) + value * MICROSECOND
    return value * MICROSECOND if isinstance(kind, T.DayTimeIntervalType) else value


def udf(launch, work):
    """A scalar function: over Arrow arrays where Spark can call one so, and else row by row."""
    launch = json.loads(launch)
    returns = T.StructField.fromJson({"name": "", "type": json.loads(launch["type"]), "nullable": True, "metadata": {}})
    kind, started = returns.dataType, []

    def call(rows, for_arrow):
        if not started:
            started.append(Node.take(launch, work))
            started[0].start([])
        node = started[0]
        node.send(rows)
        for _, bucket, data in iter(node.read, None):
            if bucket == 0:
                return [from_wire(value, kind, for_arrow) for value in json.loads(data)]
        refuse("A function ended its Node process.")

    def one_row(*args):
        return call([[tagged(value) for value in args]], False)[0]

    def over_arrays(batches):
        import pyarrow as pa
        from pyspark.sql.pandas.types import to_arrow_type

        arrow = to_arrow_type(kind, timezone="UTC")
        try:
            for batch in batches:
                arrays = batch if isinstance(batch, tuple) else [batch]
                columns = [[tagged(value, array.type) for value in array.to_pylist()] for array in arrays]
                yield pa.array(call(list(zip(*columns)), True), arrow)
        finally:
            while started:
                started.pop().close()

    return (over_arrays if launch["takesArrays"] else one_row), kind
