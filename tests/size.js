// Asks for a size as a shopper would, on a phone's screen.
// Arguments: the station's address, the remote's path, a folder for screenshots.
const assert = require("assert");
const { withPhone } = require("./browser.js");

const [address, path, folder] = process.argv.slice(2);

withPhone(address, async (page) => {
  await page.goto(`http://${address}${path}`);
  await page.click("#to-size");
  await page.fill("[name=height_cm]", "174");
  await page.click("#ask-size");
  await page.getByText("Your size is M.").waitFor();
  assert.equal(await page.locator("#advice h2").textContent(), "Été <b>Shirt</b>");
  await page.screenshot({ path: `${folder}/remote-size.png` });
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 390);
});
