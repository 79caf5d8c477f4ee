// Prints what Khronos's validator finds wrong with a GLB, and fails if any of it is an error or a warning.
const bytes = new Uint8Array(require("fs").readFileSync(process.argv[2]));
require("gltf-validator").validateBytes(bytes).then(({ issues }) => {
  console.error(JSON.stringify(issues.messages.slice(0, 5)));
  process.exitCode = issues.numErrors + issues.numWarnings > 0 ? 1 : 0;
});
