// Times laz-perf on one LAZ file. For each line on standard input it decodes the file for about a quarter of a
// second, and answers with the points per second of CPU time. Its first line is the hash of the decoded records.
"use strict";
const crypto = require("crypto");
const fs = require("fs");
const readline = require("readline");

async function main(library, path) {
  const wasm = await require(library).createLazPerf();
  const content = fs.readFileSync(path);
  const file = wasm._malloc(content.length);
  const record = wasm._malloc(65536);
  wasm.HEAPU8.set(content, file);

  function decode(hash) {
    const reader = new wasm.LASZip();
    reader.open(file, content.length);
    const count = reader.getCount();
    const size = reader.getPointLength();
    for (let i = 0; i < count; i++) {
      reader.getPoint(record);
      if (hash) hash.update(wasm.HEAPU8.subarray(record, record + size));
    }
    reader.delete();
    return count;
  }

  const hash = crypto.createHash("sha256");
  decode(hash);
  console.log(hash.digest("hex"));
  for await (const _ of readline.createInterface({ input: process.stdin })) {
    const start = process.cpuUsage();
    let points = 0;
    let seconds = 0;
    while (seconds < 0.25) {
      points += decode();
      const used = process.cpuUsage(start);
      seconds = (used.user + used.system) / 1e6;
    }
    console.log(points / seconds);
  }
}

main(...process.argv.slice(-2));
