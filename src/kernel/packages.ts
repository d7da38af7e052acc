/** From the names that code imports to the names that pip installs. */
import type { Failure } from "../notebook/values.ts";

export const STANDARD_PACKAGES = ["pandas", "matplotlib", "seaborn", "scipy", "statsmodels", "scikit-learn", "jedi"];

/** Packages that few machines can build from source. */
export const COMPILED_PACKAGES = `numpy pandas scipy matplotlib contourpy kiwisolver pillow scikit-learn scikit-image
  statsmodels pyarrow polars duckdb numba llvmlite xgboost lightgbm`.split(/\s+/);

const RENAMED: Record<string, string> = {
  sklearn: "scikit-learn",
  skimage: "scikit-image",
  PIL: "pillow",
  cv2: "opencv-python",
  yaml: "pyyaml",
  bs4: "beautifulsoup4",
  dateutil: "python-dateutil",
  docx: "python-docx",
  dotenv: "python-dotenv",
  ...{
    imblearn: "imbalanced-learn",
    mpl_toolkits: "matplotlib",
    pywt: "pywavelets",
    Bio: "biopython",
    fitz: "pymupdf",
  },
  serial: "pyserial",
  odf: "odfpy",
  Crypto: "pycryptodome",
  psycopg2: "psycopg2-binary",
  umap: "umap-learn",
};

/** Parts of Python or LibreOffice that some Pythons lack. What pip finds under these names is someone else's. */
const NOT_PACKAGES = new Set(
  `uno unohelper pyuno com tkinter turtle sqlite3 ssl ctypes curses readline lzma bz2 venv ensurepip distutils imp
  tomllib winreg winsound msvcrt fcntl termios pwd grp resource posix`.split(/\s+/),
);

/** Undefined for a name that no package can have: it may come from a stranger's file. */
export function packageFor(module: string): string | undefined {
  const top = module.split(".")[0] ?? "";
  if (NOT_PACKAGES.has(top)) return undefined;
  return Object.hasOwn(RENAMED, top) ? RENAMED[top] : /^[A-Za-z0-9]\w{0,80}$/.test(top) ? top : undefined;
}

/** The package whose absence made a cell fail. */
export function packageBehind(failure?: Failure): string | undefined {
  const name = failure?.missingModule;
  return name && !name.includes(".") ? packageFor(name) : undefined;
}

/** A name with optional extras and versions, and never an option, a path or a URL. */
export function isRequirement(text: string): boolean {
  return (
    /^[A-Za-z0-9][\w.-]*(\[[\w,.-]+\])?((===|[=!<>~]=|[<>])\w[\w.*+!-]*,?)*$/.test(text) &&
    !/\.(whl|zip|t[gblx]z|tar(\.\w+)?)(\[|$)/i.test(text)
  );
}

export function canonicalName(requirement: string): string {
  return (/^[\w.-]+/.exec(requirement)?.[0] ?? "").toLowerCase().replace(/[-_.]+/g, "-");
}
