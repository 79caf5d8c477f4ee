// Works the console as staff would, on a phone's screen. Arguments: the station's address, its token, a folder for screenshots.
const assert = require("assert");
const { withPhone } = require("./browser.js");

const [address, token, folder] = process.argv.slice(2);

withPhone(address, async (page, press) => {
  const garment = (text) => page.locator("#garments li", { hasText: text });

  await page.goto(`http://${address}/`);
  await page.fill("#token", "wrong");
  await press("Sign in");
  await page.getByText("not this station's token").waitFor();
  await page.fill("#token", token);
  await press("Sign in");
  await page.locator("#health.ok").waitFor();
  await page.waitForSelector("#preview[src^=blob]");

  await press("Upload");
  await page.getByText("Choose a file first").click();
  await page.fill("#add [name=name]", "<img src=x onerror=alert(1)>");
  await page.setInputFiles("#add [name=file]", "out.garment");
  await press("Upload");
  await garment("<img src=x").waitFor();
  await press("Hide", page.locator("#garments li").first());
  await garment("hidden").waitFor();
  await press("Move up", garment("red"));
  await page.locator("#garments li:first-child", { hasText: "red" }).waitFor();
  await press("Edit", garment("red"));
  await page.fill("#editor [name=title]", "Combinaison d'été 连体裤");
  await page.fill("#editor [name=price]", "79,90 €");
  await page.screenshot({ path: `${folder}/console-editor.png` });
  await press("Save");
  await garment("79,90 €").waitFor();

  await press("Record");
  await page.locator("#recordings li").waitFor();
  await page.screenshot({ path: `${folder}/console-phone.png`, fullPage: true });
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 390);
  await press("Mirror");
  await page.locator("[data-mode=mirror][aria-pressed=true]").waitFor();
  await press("Erase");
  await page.locator("#recordings li").waitFor({ state: "detached" });
  await page.setViewportSize({ width: 1280, height: 900 });
  await page.screenshot({ path: `${folder}/console-desk.png` });
});
