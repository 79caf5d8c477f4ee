// Chromium at a phone's size, which fails the test on a script's error, a dialog that nobody expects or a foreign request.
const assert = require("assert");
const { execSync } = require("child_process");
const { chromium } = require("playwright-core");

async function run(address, work) {
  const executablePath = execSync("command -v chromium || command -v chromium-browser").toString().trim();
  const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"] });
  const page = await browser.newPage({ viewport: { width: 390, height: 844 } });
  page.setDefaultTimeout(60000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url().includes(address) || request.url().startsWith("data:") || faults.push(request.url()));
  page.on("dialog", (dialog) => (dialog.type() === "confirm" || faults.push("a name ran as a script")) && dialog.accept());
  const press = (name, within = page) => within.getByRole("button", { name, exact: true }).click();
  await work(page, press);
  await browser.close();
  assert.deepEqual(faults, []);
}

exports.withPhone = (address, work) =>
  run(address, work).catch((error) => {
    console.error(error);
    process.exit(1);
  });
