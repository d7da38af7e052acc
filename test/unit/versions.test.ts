import { execFileSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { packagesIn } from "../../src/environments/environment.ts";
import { excelRecord } from "../../src/environments/excel-versions.ts";
import { findUv } from "../../src/environments/pip.ts";
import { nearestVersion, parseRequirements, satisfies } from "../../src/environments/requirements.ts";
import {
  describeDifferences,
  formatRecord,
  matching,
  parseRecord,
  recordAfter,
} from "../../src/environments/version-record.ts";
import {
  findEnvironment,
  listEnvironments,
  makeEnvironment,
  pythonOf,
} from "../../src/environments/workbook-environments.ts";
import { saveSettings } from "../../src/platform/settings.ts";
import { Wheels } from "../support/wheels.ts";

const PYTHON = "/usr/bin/python3";
const kernelFolder = resolve("dist/engine");
const versions = (text) => parseRecord(text).versions;

describe("requirements", () => {
  test("have one spelling", () => {
    const typed = "Scikit_Learn == 1.4.*  # for squared=\r\npandas >= 2 , <3,dask [ Array, bag ]\tpandas!=2.1 2to3,";
    expect(parseRequirements(typed)).toEqual(["2to3", "dask[array,bag]", "pandas!=2.1,<3,>=2", "scikit-learn==1.4.*"]);
  });

  test.each([
    ["a==1.0-1", ["a==1.0-1"]],
    ["a === 1.0", ["a===1.0"]],
    ["pandas (>=2.2) dask[array]( >=1, <2 ),b", ["b", "dask[array]<2,>=1", "pandas>=2.2"]],
    ["a==1!2.* b==1.0+ubuntu-1 c>=1.0.preview2", ["a==1!2.*", "b==1.0+ubuntu-1", "c>=1.0.preview2"]],
    // An environment is found by this spelling, so versions are not put into their normal form.
    ["a==V1.0Alpha1 torch>=2.0+cpu", ["a==v1.0alpha1", "torch>=2.0+cpu"]],
  ])("take %j", (text, requirements) => expect(parseRequirements(text)).toEqual(requirements));

  test.each([
    "a===../b",
    "a===b",
    "a===1.*",
    "a==1+b-c.whl",
    "a (b)",
    "a (>=1",
    "a (>=1 -r)",
    "(>=1)",
    ...[
      "-r x",
      "--pre",
      "a --index-url=x",
      "-e .",
      ".",
      "..",
      "./a",
      "a/b",
      "C:\\a",
      "~",
      "a.whl",
      "a.tar.gz",
      "a==1.zip",
    ],
    ...["a @ file:///a", "a@b", "git+ssh:a", "a;os_name=='nt'", "a==1,-r", "a[-r] -r", "$HOME", "a\0", "pändas"],
    ...["pandas 2.2", "pandas=2", "pandas==", "a==x", "a>=1.*", "a~=1", "python==3.9", "a ".repeat(201)],
  ])("refuse %j", (text) => {
    expect(() => parseRequirements(text)).toThrow(/not the name of a package|cannot be required|more than 200/);
  });

  test("are met as pip judges it", () => {
    const all = `0.9 1 1.0.0 1.0-1 1.0.1 1.1.dev1 1.1a2 1.1rc1 1.1 1.1+cpu 1.1+gpu 1.1.post1 1.9 1.10 2.0rc1 2 2024.1
      1!1.0 1!1.1`.split(/\s+/);
    const clauses = `==1 ==1.1 ==1.1+cpu ==1.* !=1.0.* ~=1.1 ~=1.0.0 <1.1 <2 <=1.1 >1.1 >=1.1rc1 >1.9,<3
      <1.1rc2 >2.0rc1 ==1.0-1 ===1.1 ===1.0 ==1!1.* ~=1!1.0 <1!1.1`.split(/\s+/);
    const code = `import json, sys; from pip._vendor.packaging.specifiers import SpecifierSet as S
all, clauses = json.loads(sys.argv[1])
print(json.dumps({c: [v for v in all if S(c).contains(v, prereleases=True)] for c in clauses}))`;
    const pips = JSON.parse(execFileSync(PYTHON, ["-c", code, JSON.stringify([all, clauses])], { encoding: "utf8" }));
    const ours = clauses.map((clause) => [clause, all.filter((each) => satisfies(each, `a${clause}`))]);
    expect(Object.fromEntries(ours)).toEqual(pips);
  });

  test("the nearest version is the next release, or else the last", () => {
    const available = ["1.10.0", "1.5.0rc1", "1.5.2", "1.3"];
    expect(["1.4.*", "1.6", "2"].map((each) => nearestVersion(each, available))).toEqual(["1.5.2", "1.10.0", "1.10.0"]);
  });
});

describe("the record", () => {
  const old = parseRecord("pandas==2.2.3 numpy==1.26.4 python==3.11");

  test("keeps only names with a version", () => {
    const text = "-r==1 a==1 a==2 b==../x c>=1 g===1 d==1,<2 e==1.zip python==../3 f==2.*";
    expect(formatRecord(parseRecord(text))).toBe("a==1 f==2.*");
  });

  test("is replaced only by a run in which no cell failed", () => {
    const saved = (record, used, hasFailed) => formatRecord(recordAfter(record, versions(used), hasFailed));
    expect(saved(old, "pandas==3.0 python==3.11", false)).toBe("pandas==3.0 python==3.11");
    expect(saved(old, "pandas==3.0 python==3.11", true)).toBe(formatRecord(old));
    expect(saved(old, "pandas==2.2.3 tiny==1", true)).toBe(`${formatRecord(old)} tiny==1`);
    expect(saved(excelRecord(["np.pi"]), "numpy==1.26.4", true)).toBe("Excel numpy==1.26.* python==3.12");
  });

  test("names first the package that the traceback passes through", () => {
    const record = excelRecord(["from sklearn import metrics", "xl('A1:B2')"]);
    const here = versions("pandas==2.2.3 numpy==2.3 scipy==1.16 scikit-learn==1.7 matplotlib==3.10 python==3.13");
    expect(describeDifferences(record, here, [{ file: "", line: 1, inPackages: "scipy\\stats.py", code: "" }])).toBe(
      "This workbook comes from Excel, which has scipy 1.13 (here 1.16), scikit-learn 1.4 (here 1.7), numpy 1.26 (here 2.3) and 1 more",
    );
    expect(describeDifferences(old, versions("pandas==2.2.3 python==3.11"))).toBe("");
  });

  test("gives way to what the workbook states", () => {
    expect(matching(old.versions, ["pandas>=3", "tiny"])).toEqual({
      requirements: ["numpy==1.26.4", "pandas>=3", "tiny"],
      flexible: ["numpy"],
    });
    expect(matching(old.versions, ["pandas[excel]<3"]).requirements).toContain("pandas[excel]==2.2.3");
  });
});

test("uv is on PATH or where its installer puts it, and never in the working folder", () => {
  const exists = (path) => /^(uv\.exe|.*\.local.*|\/chosen)$/.test(path);
  expect(findUv("win32", { Path: ".;C:\\Tools" }, "C:\\Zoë", exists)).toBe("C:\\Zoë\\.local\\bin\\uv.exe");
  expect(["/chosen", "none"].map((CALCPY_UV) => findUv("linux", { CALCPY_UV }, "/z", exists))).toEqual([
    "/chosen",
    undefined,
  ]);
});

describe("environments", () => {
  const realUv = findUv() ?? findUv(process.platform, { CALCPY_UV: resolve("build/uv/bin/uv") });
  let scratch: string;
  let wheels: Wheels;
  let lines: string[];
  const make = (plan) =>
    makeEnvironment({ kernelFolder }, plan, {
      report: (line) => lines.push(line),
      signal: new AbortController().signal,
    });
  const contents = (made) =>
    packagesIn([pythonOf(made).packages as string]).map(({ name, version }) => `${name} ${version}`);
  const program = (name, text) => {
    writeFileSync(join(scratch, name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
    return join(scratch, name);
  };

  beforeEach(() => {
    scratch = mkdtempSync(join(tmpdir(), "calcpy-versions-"));
    [wheels, lines] = [new Wheels(join(scratch, "wheels")), []];
    const env = { ...wheels.env, CALCPY_HOME: join(scratch, "Zoë Smith"), CALCPY_PYTHON: undefined };
    for (const [name, value] of Object.entries<any>(env)) vi.stubEnv(name, value);
    saveSettings({ python: PYTHON });
    for (const version of ["1.0", "2.0"]) wheels.add("tiny", version);
  });

  afterEach(() => {
    vi.unstubAllEnvs();
    rmSync(scratch, { recursive: true });
  });

  test("a typed version with no wheel for this Python is refused with the nearest, and is not built", async () => {
    const built = wheels.addEndless("pandas");
    wheels.add("pandas", "1.2");
    await expect(make({ requirements: ["pandas==1.0"] })).rejects.toThrow(
      /pandas==1\.0 cannot be had for Python 3.*nearest is pandas==1\.2/,
    );
    expect([existsSync(built), readdirSync(join(scratch, "Zoë Smith", "workbook-environments"))]).toEqual([false, []]);
  });

  test("a recorded dependency gives way to a package that needs a newer one", async () => {
    wheels.add("big", "1.0", { requires: ["tiny>1"] });
    const made = await make({ requirements: ["big==1.0", "tiny==1.0"], flexible: ["big", "tiny"] });
    expect([made.requirements, contents(made)]).toEqual([
      ["big==1.0", "tiny>=1.0"],
      ["big 1.0", "jedi 0.1", "tiny 2.0"],
    ]);
  });

  test("one is made for the recorded Python where that is found, and is not used once that has been replaced", async () => {
    const pretending = (version) =>
      program(
        "python3.77",
        `[ "$1" = -c ] || exec ${PYTHON} "$@"\necho '{"executable": "'$0'", "version": "${version}"}'`,
      );
    const python = pretending("3.77.1");
    vi.stubEnv("PATH", `${scratch}:${process.env.PATH}`);
    const made = await make({ requirements: ["tiny<2"], series: "3.77" });
    expect([made.python, contents(made), listEnvironments()]).toEqual([python, ["jedi 0.1", "tiny 1.0"], [made]]);
    utimesSync(pretending("3.77.2"), 1, 1);
    expect(await findEnvironment(["tiny<2"])).toEqual(made);
    pretending("3.78.0");
    expect(await findEnvironment(["tiny<2"])).toBeUndefined();
  });

  test("uv is given pip's settings; where it fails, pip starts afresh, and adding a package changes no version", async () => {
    const log = join(scratch, "log");
    const leaveJunk = 'while [ "$1" != --target ]; do shift; done; mkdir "$2/tiny"';
    const extending = await make({ requirements: ["tiny"] });
    wheels.add("tiny", "3.0");
    vi.stubEnv("CALCPY_UV", program("uv", `echo "$UV_INDEX_URL $*" > ${log}; ${leaveJunk}; exit 1`));
    vi.stubEnv("PIP_INDEX_URL", `file://${scratch}/index`);
    const made = await make({ requirements: ["tiny", "scipy"], extending });
    const asked = readFileSync(log, "utf8");
    expect(asked).toContain(`file://${scratch}/index pip install --python ${PYTHON} `);
    expect(asked).toContain(`--no-index --find-links=${wheels.folder} `);
    expect(contents(made)).toEqual(["jedi 0.1", "scipy 0.1", "tiny 2.0"]);
    expect(readdirSync(join(pythonOf(made).packages as string, "tiny"))).toContain("__init__.py");
  });

  test.skipIf(!realUv)("the real uv installs without pip", async () => {
    vi.stubEnv("CALCPY_UV", realUv);
    vi.stubEnv("UV_CACHE_DIR", join(scratch, "cache"));
    const made = await make({ requirements: ["tiny==1.0"] });
    expect(contents(made)).toEqual(["jedi 0.1", "tiny 1.0"]);
    expect(lines.join("\n")).toMatch(/\+ tiny==1\.0$/);
  });

  test("a package that is upgraded under a running kernel is recorded as it was loaded", () => {
    const site = join(scratch, "site-packages");
    mkdirSync(join(site, "Other_Name-2.0+cpu.dist-info"), { recursive: true });
    writeFileSync(join(site, "Other_Name-2.0+cpu.dist-info", "RECORD"), "tiny.py,,\n");
    writeFileSync(join(site, "tiny.py"), "__version__ = '1.0'");
    const code =
      "import tiny; from calcpy_kernel.inspection import assist; print(assist.package_state('tiny'), end='')";
    const state = (started) =>
      execFileSync(PYTHON, ["-B", "-S", "-c", code], {
        cwd: kernelFolder,
        env: { PYTHONPATH: site, CALCPY_STARTED: started },
        encoding: "utf8",
      });
    expect([state("1"), state("9e9")]).toEqual(["loaded other-name==1.0", "loaded other-name==2.0"]);
  });
});
