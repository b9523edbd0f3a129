// The console in headless Chromium, against a real cluster. BBOX names the program.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { after, before, test } from "node:test";

import { chromium } from "playwright-core";

const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';
const NAME = "<i>boiler #1 & co?";

const folder = mkdtempSync(join(tmpdir(), "bbox-console-"));
const bbox = (...words) => execFileSync(process.env.BBOX, words, { cwd: folder, encoding: "utf8", stdio: "pipe" });
const admin = (...words) => bbox(...words, "--cluster", "plant");
const faults = [];
let browser;
let page;
let origin;

function startCluster(triesLeft = 5) {
  // Above the ports that the other tests claim.
  const port = 32_000 + Math.floor(Math.random() * 700);
  bbox("cluster", "init", "plant", "--orderers", "1", "--groups", "2", "--peers", "2", "--base-port", String(port));
  try {
    bbox("cluster", "up", "plant", "--detach");
  } catch (error) {
    if (triesLeft === 0) throw error;
    rmSync(join(folder, "plant"), { recursive: true });
    startCluster(triesLeft - 1);
  }
}

const see = (text) => page.getByText(text).first().waitFor();
const lines = () => page.locator("canvas").evaluate((canvas) =>
  Chart.getChart(canvas).data.datasets.map(({ label, data }) => ({ label, data })));
const open = (name) => page.getByRole("link", { name, exact: true }).first().click();

// Playwright's waitForFunction calls eval when it has to wait, which the page's policy forbids.
async function eventually(holds) {
  const deadline = Date.now() + 60_000;
  while (!(await holds())) {
    assert.ok(Date.now() < deadline, `still false: ${holds}`);
    await page.waitForTimeout(20);
  }
}

before(async () => {
  startCluster();
  const { nodes } = JSON.parse(bbox("cluster", "status", "plant", "--json"));
  origin = `http://${nodes.find(({ role }) => role === "peer").http}/`;
  browser = await chromium.launch({
    executablePath: process.env.PATH.split(delimiter).map((path) => join(path, "chromium")).find(existsSync),
    args: ["--disable-gpu", "--disable-quic"],
  });
  page = await browser.newPage({ timezoneId: "UTC" });
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content.Security|Trusted/i.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => request.url().replace(/^blob:/, "").startsWith(origin) || faults.push(request.url()));
});

after(async () => {
  await browser?.close();
  bbox("cluster", "down", "plant");
  rmSync(folder, { recursive: true });
});

test("a network on the first rules is told to upgrade", async () => {
  const older = await browser.newPage();
  await older.route("**/v1/status", async (route) =>
    route.fulfill({ json: { ...(await (await route.fetch()).json()), rules: 1 } }));
  await older.goto(origin);
  await older.getByText("Run bbox admin upgrade").waitFor();
  await older.close();
});

test("an empty network says so, and names its nodes and leader", async () => {
  const response = await page.goto(origin);
  assert.match(response.headers()["content-security-policy"], /default-src 'none'/);
  await page.getByRole("row", { name: /orderer1.*leader/ }).waitFor();
  await page.getByRole("row", { name: /group2-peer1.*other group/ }).waitFor();
  await page.getByRole("row", { name: /group1-peer2.*up/ }).waitFor();
  assert.equal(await page.getByText("no link").count(), 0);
  await see("No alarms.");
  await open("Sensors");
  await see("No sensors yet");
});

test("a sensor appears by itself, and its name and payloads stay text", async () => {
  const at = (minute, value) => JSON.stringify({ time: `2026-01-05T10:0${minute}:00Z`, [MARKUP]: value });
  writeFileSync(join(folder, "log"), `${at(0, 20.5)}\n${at(1, 21.5)}\n${MARKUP}\nout of order\n${at(3, 19.5)}\n`);
  admin("sensor-sim", "--replay", "log", "--name", NAME, "--attack", "echo", "--wait");
  await open(NAME);
  await see(MARKUP);
  await see("disputed, forged or unproven");
  await see("1 reading could not be decoded");
  await page.getByLabel("Statuses").getByText("4 forged").waitFor();
  const drawn = (await lines())[0].data;
  assert.deepEqual(drawn.slice(0, 2).map(({ y }) => y), [20.5, 21.5]);
  const { max } = await page.locator("canvas").evaluate((canvas) => ({ max: Chart.getChart(canvas).scales.x.max }));
  assert.ok(max < Date.parse("2026-01-05T10:05:00Z"), "the marks lie among the sensor's own times");
  assert.equal(await page.locator("main img, main i, main code b").count(), 0);
});

test("an alarm shows both versions, and the receipt of one verifies", async () => {
  await open("Overview");
  await open("forged");
  const alarm = page.locator("section", { hasText: MARKUP }).first();
  await alarm.locator(".version", { hasText: "forged" }).waitFor();
  const download = page.waitForEvent("download");
  await alarm.locator(".version", { hasText: "confirmed" }).getByRole("link").click();
  await (await download).saveAs(join(folder, "receipt.json"));
  const finding = bbox("receipt", "verify", "receipt.json", "--genesis", "plant/genesis.block");
  assert.ok(finding.includes(`reading 3 of ${NAME}`) && finding.includes(MARKUP), finding);
});

test("a log is charted under its own names and times, and the address keeps the view", async () => {
  const rows = Array.from({ length: 2_880 }, (_, hour) => {
    const [, year, month, day, clock] = /(\d+)-(\d+)-(\d+)T(.{5})/.exec(new Date(Date.UTC(2013, 11, 1, hour)).toISOString());
    return `${day}.${month}.${year} ${clock};${hour % 24},5;${hour}`;
  });
  writeFileSync(join(folder, "pump.csv"), `Zeit;Druck (bar);=Takt\n${rows.join("\n")}\n`);
  admin("sensor-sim", "--replay", "pump.csv", "--header", "--name", "pump", "--wait");
  await open("Sensors");
  await page.getByRole("row", { name: /pump.*Druck 23.5.bar/ }).waitFor();
  await open("pump");
  await see("2,880 values from 2013-12-01 00:00:00 to 2014-03-30");
  await page.getByRole("checkbox", { name: "=Takt" }).check();
  await eventually(async () => (await lines()).length === 2);

  const box = await page.locator("canvas").boundingBox();
  await page.locator("canvas").hover({ position: { x: 0.5 * box.width, y: 100 } });
  await page.mouse.down();
  await page.locator("canvas").hover({ position: { x: 0.6 * box.width, y: 100 } });
  await page.mouse.up();
  await see(/values from 2014-01-\d\d .* to 2014-02-/);
  const zoomed = await lines();
  assert.deepEqual(zoomed.map(({ label }) => label), ["Druck", "=Takt"]);
  await page.reload();
  await see(/values from 2014-01-\d\d .* to 2014-02-/);
  assert.deepEqual(await lines(), zoomed);

  const download = page.waitForEvent("download");
  await page.getByRole("button", { name: "Download CSV" }).click();
  const csv = readFileSync(await (await download).path(), "utf8").trim().split("\r\n");
  const { x, y } = zoomed[1].data.at(-1);
  assert.equal(csv.length, 1 + 2 * zoomed[0].data.length);
  assert.equal(csv.at(-1), `"'=Takt",,${new Date(x).toISOString()},1,${y},${y},${y}`);
  await page.goBack();
  await see("2,880 values");
});

test("a phone shows each sensor's state, and nothing reaches past its screen", async () => {
  const phone = await browser.newPage({ viewport: { width: 360, height: 740 } });
  for (const [view, text] of [["sensors", "spent"], ["sensors/pump", "2,880 values"], ["", "leader"]]) {
    await phone.goto(`${origin}#/${view}`);
    await phone.getByText(text).first().waitFor();
    assert.equal(await phone.evaluate(() => globalThis.document.documentElement.scrollWidth), 360, view);
  }
  const rates = await phone.locator("canvas").evaluate((canvas) => Chart.getChart(canvas).data.datasets[0].data);
  assert.ok(rates.some(({ y }) => y > 0), "the rate from before the page was opened");
  await phone.close();
});

test("sensors can be paged and searched", async () => {
  admin("sensor-sim", "--sensors", "30", "--prefix", "hall", "--rate", "300", "--duration", "1s", "--wait");
  await open("Sensors");
  await page.getByRole("button", { name: "Next" }).click();
  await see("hall-30-");
  await page.getByRole("searchbox").fill("HALL-07");
  await see("hall-07-");
  await page.getByRole("searchbox").fill("nothing");
  await see("No sensor matches");
});

test("blocks and the history of the configuration are there", async () => {
  admin("admin", "policy", "set", "'any.peer'");
  await open("Config");
  await see("Signed by msp");
  await open("Blocks");
  await page.getByRole("row", { name: /configuration/ }).getByRole("link").click();
  await see("Previous");
  await page.goto(`${origin}#/blocks/999999`);
  await see("ledger ends at block");
});

test("it says when its peer is away, and carries on when it is back", async () => {
  await open("Overview");
  bbox("cluster", "down", "plant");
  await see("Offline");
  bbox("cluster", "up", "plant", "--detach");
  await page.getByRole("alert").waitFor({ state: "hidden" });
  assert.deepEqual(faults, []);
});
