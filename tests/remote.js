// Works the remote as a shopper would, and then the review page as staff would, on a phone's screen.
// Arguments: the station's address, the remote's path, the station's token, a folder for screenshots.
const assert = require("assert");
const { withPhone } = require("./browser.js");

const [address, path, token, folder] = process.argv.slice(2);
const api = async (method, route, body) =>
  (await fetch(`http://${address}/api/v1/${route}`, { method, body: JSON.stringify(body), headers: { authorization: `Bearer ${token}` } })).json();

withPhone(address, async (page, press) => {
  const cards = page.locator("#garments button");
  const hasCards = async (count) => {
    await page.locator("#garments li").nth(count).waitFor({ state: "detached" });
    await page.locator("#garments li").nth(count - 1).waitFor();
  };
  await page.goto(`http://${address}${path}`);
  await hasCards(3);
  await page.selectOption("[name=kind]", { label: "Trousers" });
  await hasCards(1);
  await cards.click();
  await page.selectOption("[name=kind]", "");
  await page.fill("[name=q]", "ETE bl");
  await cards.filter({ hasText: "Blue · €31.00" }).waitFor();
  await hasCards(1);
  await cards.click();
  await page.locator("#garments [aria-pressed=true]").waitFor();
  assert.deepEqual((await api("GET", "outfit")).garments, ["jeans", "shirt-blue"]);
  await press("Keep look");
  await page.getByRole("button", { name: "My looks (1)" }).waitFor();
  await page.fill("[name=q]", "");
  await hasCards(3);
  await page.screenshot({ path: `${folder}/remote-browse.png` });
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 390);

  // A change of mode ends the visit, as leaving does.
  await api("PUT", "mode", { mode: "booth" });
  await page.getByText("You have left the mirror").waitFor();
  await page.reload();
  assert.equal(await page.getByRole("link", { name: "Été <b>Shirt</b>" }).getAttribute("href"), "https://shop.example/products/shirt");
  assert.equal(await page.locator("#looks img[src^='data:image/jpeg']").count(), 2);
  await page.screenshot({ path: `${folder}/remote-looks.png` });

  await page.goto(`http://${address}/`);
  await page.fill("#token", token);
  await press("Sign in");
  await page.fill("#find [name=q]", "036000291452");
  await hasCards(1);
  await page.getByRole("link", { name: "Review" }).click();
  await page.locator("li img").first().evaluate((image) => image.decode());
  await page.screenshot({ path: `${folder}/review-phone.png` });
  await press("Accept");
  await page.getByText("Accepted.").waitFor();
});
