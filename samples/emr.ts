// Runs the log analysis on a short-lived EMR cluster. Without --launch it only prints the request.
// Run it with `sparkts-shell samples/emr.ts s3://bucket/log.csv s3://bucket/jobs [--launch]`.
// A launch needs `npm install @aws-sdk/client-emr @aws-sdk/client-s3`, and AWS charges for it.
const [log = "s3://bucket/log.csv", folder = "s3://bucket/jobs", flag] = args;

const job = { script: "samples/image-log.ts", args: [log], inputs: [log], machines: 3, folder };
const { clusterId } = await emr.launch(job, { dryRun: flag !== "--launch" });
if (clusterId) console.log(`Launched ${clusterId}`);
