import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { findOffice } from "../../../src/cli/find-office.ts";
import { applySettings, parseSetting } from "../../../src/cli/inputs.ts";
import { openInput } from "../../../src/cli/open.ts";
import { confinement } from "../../../src/environments/confine.ts";
import { set } from "../../../src/uno/helpers.ts";
import { typed } from "../../../src/uno/types.ts";
import { applicationFile, scripts } from "../../support/applications.ts";
import { Book, py, scratchFolder, useCalc } from "../../support/calc.ts";
import { calcpy, runCommand } from "../../support/command.ts";
import { salesWorkbook } from "../../support/excel.ts";
import { editZip, fods, parts } from "../../support/files.ts";

// It stands for the user's own LibreOffice, which stays open all along.
const calc = useCalc();

const calcpyWith = (env, ...args) => runCommand(args, { env });

const write = (name, contents) => {
  writeFileSync(calc.path(name), contents);
  return calc.path(name);
};

test("run writes each format with values, spills and plots settled, and leaves IN alone", async () => {
  const input = salesWorkbook(calc.path("sales.xlsx"));
  const before = readFileSync(input);
  const folder = scratchFolder();
  for (const more of [["a.csv", "--sheet", "Report"], ["a.ods"], ["a.pdf"], ["a.xlsx"], ["b.xlsx", "--excel"]]) {
    expect(await calcpy("run", input, "--out", join(folder, more[0]), ...more.slice(1))).toMatchObject({ status: 0 });
  }
  expect(readdirSync(folder).sort()).toEqual(["a.csv", "a.ods", "a.pdf", "a.xlsx", "b.xlsx"]);
  expect(readFileSync(join(folder, "a.csv"), "utf8")).toContain(
    'Region,"Net, EUR",,10,35,70\nN,15,,20,6,\nS,20,,5,2024,',
  );
  expect(Object.keys(parts(join(folder, "a.ods"))).join()).toMatch(/Pictures\/\w+\.png/);
  expect(execFileSync("pdftotext", [join(folder, "a.pdf"), "-"], { encoding: "utf8" })).toContain("50% of %P2%");
  expect(parts(join(folder, "a.xlsx"))["xl/worksheets/sheet2.xml"]).toContain("<v>70</v>");
  expect(parts(join(folder, "b.xlsx"))["xl/python.xml"]).toContain("df.groupby");
  expect(readFileSync(input).equals(before)).toBe(true);
  expect(readdirSync(dirname(input)).filter((name) => name.includes("lock"))).toEqual([]);
});

test("saved results are replaced; failed cells are listed, and OUT is still written", async () => {
  const slow = "import time; time.sleep(1); 6 * 7";
  const input = fods(calc.path("some.fods"), [
    [[py(slow), 1], py("1/0"), py("import time; time.sleep(99)"), py("float('nan')")],
  ]);
  const { status, log } = await calcpy("run", input, "--out", calc.path("some.csv"), "--time-limit", "3");
  expect([status, readFileSync(calc.path("some.csv"), "utf8")]).toEqual([1, expect.stringMatching(/^42,#DIV\/0!,/)]);
  expect(log).toMatch(/2 Python cells failed:\n.*B1: ZeroDivisionError.*\n.*C1: .*limit/);
});

test("a CSV's numbers, dates, texts and formulas arrive as they are written", async () => {
  const input = write(
    "in.csv",
    '\ufeffid;n;01/02/2024\r\n007;1,5;2024-02-29\r\n"=PY(""repr(xl(\'A2:C2\').values.tolist())"")"\r\n',
  );
  expect(await calcpy("run", input, "--out", calc.path("in-out.csv"), "--formulas", "--quiet")).toMatchObject({
    status: 0,
    log: expect.stringMatching(/^Column C: .*"01\/02\/2024" in record 1 stay text.*--dates dmy[^\n]*\n$/),
  });
  expect(readFileSync(calc.path("in-out.csv"), "utf8")).toContain("[['007', 1.5, Timestamp('2024-02-29 00:00:00')]]");
});

test("a CSV of one line is not split inside its formula, and --dates settles a date", async () => {
  const input = write("line.csv", '6, "=PY(""data*7"";A1)", 01/02/2026');
  const result = await calcpy(
    "run",
    input,
    "--out",
    calc.path("line-out.csv"),
    "--dates",
    "dmy",
    "--formulas",
    "--quiet",
  );
  expect([result, readFileSync(calc.path("line-out.csv"), "utf8")]).toMatchObject([
    { status: 0, log: "" },
    "6,42,2026-02-01\n",
  ]);
});

test("a CSV is data: nothing in it runs, and its output neither runs nor changes when it is read again", async () => {
  const tracer = calc.tracer();
  const code = py(tracer.mark("ran"));
  const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
  const rest = "=== URGENT ===,+A1,@A1, =1+1,{=1+1},'a,-5,-5%,2026-01-15";
  const input = write("download.csv", `PK,b\n${quoted(code)},${rest}\n`);
  const [once, twice, ods] = ["once.csv", "twice.csv", "download.ods"].map((name) => calc.path(name));
  expect(await calcpy("run", input, "--out", once)).toMatchObject({
    status: 0,
    log: expect.stringContaining("--formulas"),
  });
  expect(readFileSync(once, "utf8").split("\n")[1]).toMatch(
    /^"'=PY\(.*\)",'=== URGENT ===,'\+A1,'@A1,' =1\+1,\{=1\+1\},'a,-5,-5%,2026-01-15$/,
  );
  expect(await calcpy("run", once, "--out", twice)).toMatchObject({
    status: 0,
    log: expect.not.stringContaining("--formulas"),
  });
  expect(readFileSync(twice, "utf8")).toBe(readFileSync(once, "utf8"));
  expect(await calcpy("run", twice, "--out", ods)).toMatchObject({ status: 0 });
  expect(await (await calc.open(ods)).rows("A2:J2")).toEqual([
    [code, ...rest.split(",").slice(0, 6), -5, "-5%", 46037],
  ]);
  expect(parts(ods)["content.xml"].toString()).not.toContain("table:formula");
  // Nor does text run that only passes for a workbook, or a workbook that passes for a CSV.
  for (const [disguised, cause] of [
    [write("download.fods", `office:document\n${quoted(code)}\n`), /damaged/],
    [write("workbook.csv", readFileSync(salesWorkbook(calc.path("workbook.xlsx")))), /really a workbook.*--formulas/],
  ] as const)
    expect(await calcpy("run", disguised, "--out", once)).toMatchObject({
      status: 2,
      log: expect.stringMatching(cause),
    });
  expect(tracer.take()).toEqual([]);
});

test("a CSV output escapes text and no number, unless --formulas is given; an older one keeps its mode", async () => {
  const book = await calc.blank({ A1: -1234.5, B1: -0.25, C1: -3, D1: py("'=1+1'"), E1: py("-2"), F1: '="-2"', G1: 5 });
  for (const [cell, format] of [
    ["A1", "#,##0.00"],
    ["B1", "0%"],
    ["C1", '0" kg"'],
    ["G1", '"=1+"0'],
  ])
    await book.format(cell, format);
  const [input, out] = [await book.saveCopy("signs.ods"), write("signs.csv", "old")];
  chmodSync(out, 0o600);
  await calcpy("run", input, "--out", out);
  expect(readFileSync(out, "utf8")).toBe(`"-1,234.50",-25%,-3 kg,'=1+1,-2,'-2,'=1+5\n`);
  await calcpy("run", input, "--out", out, "--formulas");
  expect(readFileSync(out, "utf8")).toBe(`"-1,234.50",-25%,-3 kg,=1+1,-2,-2,=1+5\n`);
  expect(statSync(out).mode & 0o777).toBe(0o600);
});

test("where an administrator forbids macros, a run that needs Python fails and names the policy", async () => {
  const folder = scratchFolder();
  writeFileSync(
    join(folder, "policy.xcd"),
    `<oor:data xmlns:oor="http://openoffice.org/2001/registry">
<oor:component-data oor:package="org.openoffice.Office" oor:name="Common"><node oor:name="Security">
<node oor:name="Scripting"><prop oor:name="DisableMacrosExecution" oor:finalized="true"><value>true</value></prop>
</node></node></oor:component-data></oor:data>`,
  );
  const [layers] = /(?<=^CONFIGURATION_LAYERS=).*/m.exec(
    readFileSync(join(findOffice().program, "fundamentalrc"), "utf8"),
  ) as string[];
  const policy = { CONFIGURATION_LAYERS: layers.replace(" user:", ` xcsxcu:${pathToFileURL(folder)} user:`) };
  const [input, out] = [fods(calc.path("policy.fods"), [[[py("6 * 7"), 1]]]), calc.path("policy.csv")];
  const named = expect.stringContaining("DisableMacrosExecution");
  expect(await calcpyWith(policy, "run", input, "--out", out)).toMatchObject({ status: 2, log: named });
  expect(existsSync(out)).toBe(false);
  expect(await calcpyWith(policy, "doctor")).toMatchObject({ status: 1, out: named });
  expect(await calcpyWith(policy, "code", input)).toMatchObject({ status: 0, out: expect.stringContaining("6 * 7") });
  await calcpyWith(policy, "run", fods(calc.path("plain.fods"), [["=1+1"]]), "--out", out);
  expect(readFileSync(out, "utf8")).toBe("2\n");
});

test.runIf(confinement())("--sandbox keeps the code from the user's files", async () => {
  const secret = write("secret.txt", "secret");
  const input = fods(calc.path("nosy.fods"), [[py("1+1"), py(`open('${secret}').read()`)]]);
  for (const more of [[], ["--set", "A1=2"]]) {
    const { status, log } = await calcpy("run", input, "--out", calc.path("nosy.csv"), "--sandbox", ...more);
    expect([status, readFileSync(calc.path("nosy.csv"), "utf8")]).toEqual([1, "2,#VALUE!\n"]);
    expect(log).toMatch(/B1: FileNotFoundError/);
  }
});

test("--set comes before any code runs, and --json tells how each cell did", async () => {
  const tracer = calc.tracer();
  const book = await calc.blank({ A1: 2, A2: "old" });
  await book.name("Rate", "$Sheet1.$A$1");
  await book.name("Extra", "1");
  await book.fill({
    B1: py(`print(xl('Rate'), file=open('${tracer.file}', 'a'), flush=True); x = xl('Rate') * 100`),
    B2: py("x + data", "Extra"),
    B3: "=B2*2",
    B4: py("list(xl('A2'))"),
    C1: py("1 / data", "A3"),
    C2: py("1 / data", "A1"),
    C3: `=IFERROR(${py("{}['k']").slice(1)};9)`,
    C4: `=IF(A1>1;${py("'large'").slice(1)};0)`,
  });
  await expect.poll(() => book.spill("B4")).toBe("B4:B6");
  const inputs = [await book.saveCopy("inputs.ods")];
  await book.model.as("sheet.XCalculatable").enableAutomaticCalculation(false);
  inputs.push(await book.saveCopy("manual.ods"));
  for (const input of inputs) {
    tracer.take();
    const [before, csv] = [readFileSync(input), calc.path("inputs.csv")];
    const settings = ["Rate=0.5", "Sheet1.A2==1+1", "Extra=3"].flatMap((each) => ["--set", each]);
    const { status, out } = await calcpy("run", input, "--out", csv, "--json", ...settings);
    expect([status, tracer.take(), readFileSync(input).equals(before)], input).toEqual([1, ["0.5"], true]);
    expect(readFileSync(csv, "utf8")).toBe("0.5,50,#DIV/0!\n'=1+1,53,2\n,106,9\n,'=,0\n,1,\n,'+,\n,1,\n");
    const ran = (cell, state = "done", error: any = null) => ({
      cell: `Sheet1.${cell}`,
      state,
      seconds: expect.any(Number),
      error,
    });
    expect(JSON.parse(out)).toMatchObject({
      out: csv,
      failed: 1,
      cells: [
        ran("B1"),
        ran("C1", "error", expect.stringContaining("ZeroDivisionError")),
        ran("B2"),
        ran("C2"),
        ran("C3", "handled", "KeyError: 'k'"),
        ran("B4"),
        { cell: "Sheet1.C4", state: "skipped", seconds: null, error: null },
      ],
    });
  }
});

test("--script runs after --set and before the output is written, which a failed script prevents", async () => {
  const report = `
s['1:1'].insert()
report = book.sheets.add('Report', after=s)
s.activate()
report['A1'].value = [['Doubled', 'Units'], [s['B2'].value, 1]]
report.charts.add(anchor=report['D2']).set_source_data(report['A1'].expand())
report.pictures.add(plt.figure(), name='Plot')
print('made')`;
  const startup = scripts({ report, more: "s['A2'].value += 1", broken: "1 / 0" });
  const input = applicationFile(startup, {}, [[1, '=PY("data * 2";[.A1])']]);
  const out = join(dirname(input), "out.ods");
  const run = (...args) => calcpy("run", input, "--out", out, "--script", ...args);
  expect(await run("report", "--set", "A1=5", "--script", "more")).toMatchObject({
    status: 0,
    log: expect.stringMatching(/^made$/m),
  });
  const written = readFileSync(out);
  const book = await calc.open(out);
  expect(await book.values("Sheet1.A2:B2", "Report.A2")).toEqual([6, 12, 10]);
  expect(parts(out)["content.xml"].toString()).toMatch(/draw:name="Chart 1".*draw:name="Plot"/s);
  expect(await run("broken")).toMatchObject({
    status: 1,
    log: expect.stringMatching(/broken failed, and nothing was written.*ZeroDivisionError.*1 \/ 0/s),
  });
  expect(readFileSync(out)).toEqual(written);
});

test("--set gives each value its type, and names what it cannot set", async () => {
  const draft = await calc.blank({ A1: 1, A2: "=1+1", A8: 5, B1: py("repr(data)", "PY.REF(A1:A9)") });
  await draft.format("A5", "BOOLEAN");
  await draft.format("A6", "@");
  await draft.setArray("D1:D2", "={1|2}");
  await (await draft.range("F1:G2")).as("util.XMergeable").merge(true);
  await draft.addSheet("a=b");
  await set(await draft.range("a=b.B1"), {
    CellProtection: typed("util.CellProtection", { IsLocked: false }),
  });
  await (await draft.sheet("a=b")).as("util.XProtectable").protect("secret");
  const names = { Both: "$Sheet1.$A$1:$A$2", Beside: "$Sheet1.$A1", Sum: "1+2", Box: "$Sheet1.$F$1:$G$2" };
  for (const [name, content] of Object.entries(names)) await draft.name(name, content);
  const document = await openInput(calc.office, { path: await draft.saveCopy("types.ods") });
  const [book, warnings] = [new Book(calc, document.model), [] as string[]];
  calc.books.push(book);
  const apply = (...all) => applySettings(document, all.map(parseSetting), (warning) => warnings.push(warning));
  await apply("A1=5%", "a2=-1e3", "A3=2026-02-28T06:00", "A4=true", "A5=7", "A6=12", "A7=007", "A8=", "A9='1");
  await apply("Box=x", "'a=b'.B1=4");
  await expect
    .poll(() => book.values("B1", "F1", "a=b.B1"))
    .toEqual(["['5%', -1000, datetime.datetime(2026, 2, 28, 6, 0), True, 7, '12', '007', None, '1']", "x", 4]);
  expect(warnings).toEqual([
    '--set A1: the text "5%" takes the place of a number',
    "--set a2: the value takes the place of the formula in Sheet1.A2",
  ]);
  const refused = {
    "Rat=1": "no such cell or name. The names are: Beside, Both, Box, Sum",
    "Nowhere.A1=1": "no such sheet. There are: Sheet1, a=b",
    "Both=1": "the range A1:A2",
    "Beside=1": "relative",
    "Sum=1": "names a formula",
    "D2=1": "part of the array or spill D1:D2",
    "G2=1": "merged cell F1:G2",
    "'a=b'.A1=1": "'a=b'.A1 is protected",
    "'a=b'.B1=2026-01-01": "needs another number format",
  };
  for (const [setting, cause] of Object.entries(refused)) await expect(apply(setting)).rejects.toThrow(cause);
});

test("an output that cannot be written is named before anything runs", async () => {
  const input = fods(calc.path("unwritten.fods"), [[py("1")]]);
  mkdirSync(calc.path("folder.csv"));
  for (const [name, cause] of [
    ["folder.csv", "it is a folder"],
    [`${"n".repeat(300)}.csv`, "its name is too long"],
  ])
    expect(await calcpy("run", input, "--out", calc.path(name))).toMatchObject({
      status: 2,
      log: `calcpy: ${calc.path(name)} cannot be written: ${cause}.\n`,
    });
  expect(await runCommand(["--help"], { wrapper: ["sh", "-c", '"$@" >/dev/full', "sh"] })).toMatchObject({
    status: 2,
    log: "calcpy: The standard output cannot be written: the disk is full.\n",
  });
});

test.runIf(confinement())("a full or read-only disk gets a plain message, and the older output stays", async () => {
  const [input, disk] = [fods(calc.path("full.fods"), [[1]]), scratchFolder()];
  const out = join(disk, "out.ods");
  const script = `echo old >${out}; "$@"; status=$?; ls -A ${disk}; cat ${out}; exit $status`;
  const on = (...mount) =>
    runCommand(["run", input, "--out", out, "--quiet"], { wrapper: ["bwrap", "--dev-bind", "/", "/", ...mount] });
  expect(await on("--size", "8192", "--tmpfs", disk, "sh", "-c", script, "sh")).toEqual({
    status: 2,
    out: "out.ods\nold\n",
    log: `calcpy: ${out} cannot be written: the disk is full.\n`,
  });
  expect((await on("--ro-bind", disk, disk)).log).toBe(`calcpy: ${out} cannot be written: the disk is read-only.\n`);
});

test("code prints the cells in order and runs none", async () => {
  const tracer = calc.tracer();
  const { status, out } = await calcpy(
    "code",
    fods(calc.path("code.fods"), [[1, py(tracer.mark("first"))], [py("second = 2")]]),
  );
  expect([status, tracer.take()]).toEqual([0, []]);
  expect(out).toMatch(/B1.*first.*A2.*\nsecond = 2\n/s);
  expect((await calcpy("code", salesWorkbook(calc.path("code.xlsx")))).out).toContain(
    'xl("Sales[#All]", headers=True)',
  );
});

test("a damaged, encrypted or wrong file is named as such, and OUT is untouched", async () => {
  const good = salesWorkbook(calc.path("good.xlsx"));
  const ods = await (await calc.blank({ A1: 1 })).saveCopy("good.ods");
  const cases: [string, RegExp][] = [
    [calc.path("absent.ods"), /no such file/],
    [write("empty.ods", ""), /is empty/],
    [write("text.xlsx", "hello"), /not really an \.xlsx/],
    [write("notes.md", "hello"), /not a spreadsheet/],
    [write("cut.xlsx", readFileSync(good).subarray(0, 900)), /damaged/],
    [editZip(good, { "xl/worksheets/sheet0.xml": (xml) => xml.slice(0, 300) }, calc.path("sheet.xlsx")), /damaged/],
    [editZip(ods, { "content.xml": (xml) => xml.slice(0, -300) }, calc.path("cut.ods")), /damaged/],
    [await (await calc.blank({ A1: 1 })).saveCopy("locked.ods", { Password: "x" }), /encrypted/],
    [
      write(
        "locked.xlsx",
        Buffer.concat([Buffer.from("d0cf11e0a1b11ae1", "hex"), Buffer.from("EncryptedPackage", "utf16le")]),
      ),
      /encrypted/,
    ],
    [write("latin.csv", Buffer.from("a\ncaf\xe9\n", "latin1")), /line 2 .*--encoding/],
  ];
  const out = write("kept.csv", "kept");
  for (const [input, cause] of cases)
    expect(await calcpy("run", input, "--out", out), input).toMatchObject({
      status: 2,
      log: expect.stringMatching(cause),
    });
  expect(await calcpy("run", out, "--out", out)).toMatchObject({
    status: 2,
    log: expect.stringMatching(/input itself/),
  });
  expect(readFileSync(out, "utf8")).toBe("kept");
});

test("in a shell with a venv active, run works and the doctor has no warning", async () => {
  const venv = join(scratchFolder(), "venv");
  execFileSync("/usr/bin/python3", ["-m", "venv", "--without-pip", venv]);
  const shell = { PATH: `${venv}/bin:${process.env.PATH}` };
  const input = fods(calc.path("venv.fods"), [[py("import os; os.environ['PATH'].split(':')[0]")]]);
  expect(await calcpyWith(shell, "run", input, "--out", calc.path("venv.csv"))).toMatchObject({ status: 0 });
  expect(readFileSync(calc.path("venv.csv"), "utf8").trim()).toBe(`${venv}/bin`);
  const { out } = await calcpyWith(shell, "doctor");
  expect([/ok +LibreOffice/.test(out), /This shell/.test(out)]).toEqual([true, false]);
});

test("help, and mistakes in the command", async () => {
  expect(await calcpy("--help")).toMatchObject({ status: 0, out: expect.stringContaining("calcpy run IN") });
  for (const args of [
    [],
    ["walk"],
    ["run", "a.ods"],
    ["run", "a.ods", "--out", "a.doc"],
    ["--what"],
    ["code", "a.ods", "--json"],
    ["code", "a.csv", "--dates", "ydm"],
  ])
    expect(await calcpy(...args), args.join()).toMatchObject({ status: 2, log: expect.stringMatching(/^calcpy: /) });
});

test("install, doctor and uninstall", async () => {
  const profile = ["--profile", join(scratchFolder(), "prófile 1")];
  mkdirSync(profile[1]);
  expect(await calcpy("doctor", ...profile)).toMatchObject({ out: expect.stringContaining("calcpy install") });
  expect(await calcpy("install", ...profile)).toMatchObject({ status: 0 });
  const { status, out } = await calcpy("doctor", ...profile);
  expect([status, out, /not installed, which/.test(out)]).toEqual([
    0,
    expect.stringMatching(/Python.*3\.\d+.*pandas/s),
    false,
  ]);
  expect(await calcpy("uninstall", ...profile)).toMatchObject({ status: 0 });
  expect(await calcpy("doctor", ...profile)).toMatchObject({ out: expect.stringContaining("calcpy install") });
});
