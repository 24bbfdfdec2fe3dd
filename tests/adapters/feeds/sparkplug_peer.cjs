// Encodes and decodes with npm's sparkplug-payload: a JSON list in, a JSON list out, with payloads as hex.
const codec = require("sparkplug-payload").get("spBv1.0");

const jobs = JSON.parse(require("fs").readFileSync(0, "utf8"));
const done = jobs.map((job) =>
  typeof job === "string"
    ? codec.decodePayload(Buffer.from(job, "hex"))
    : Buffer.from(codec.encodePayload(job)).toString("hex"),
);
console.log(JSON.stringify(done));
