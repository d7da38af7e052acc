/**
 * What is known of the functions and methods of libraries. A call that is not known to only read may change whatever it
 * is given, so a gap in the lists of readers costs an error too many, and never a wrong result.
 */
import { PROCESS } from "../cell.ts";
import type { ObjectKind } from "../protocol.ts";

export const DATABASE = "~database";
/** The attributes that cells set on modules of libraries. */
export const ATTRIBUTES = "~attributes";

const words = (text: string) => new Set(text.trim().split(/\s+/));

/** The names that every cell has without an import, and what they stand for. */
export const PREDEFINED = new Map([
  ["pd", "pandas"],
  ["np", "numpy"],
  ["plt", "matplotlib.pyplot"],
  ["sns", "seaborn"],
  ["sm", "statsmodels.api"],
  ["calc", "calc"],
  ...[
    ...words(`abs all any ascii bin bool bytearray bytes callable chr complex delattr dict dir display divmod enumerate
      eval exec filter float format frozenset getattr globals hasattr hash help hex id input int isinstance issubclass
      iter len list locals map max memoryview min next object oct open ord pow print range repr reversed round set
      setattr slice sorted str sum super tuple type vars xl zip __import__`),
  ].map((name) => [name, `builtins.${name}`] as const),
]);

/** Their functions leave their arguments alone, but for `CHANGE_FIRST_ARGUMENT`. */
export const KNOWN_PACKAGES = words(`altair array base64 bisect builtins calc calendar cmath collections contextlib copy
  csv dataclasses datetime dateutil decimal duckdb enum fractions functools glob hashlib heapq html io itertools joblib
  json locale logging math matplotlib numbers numpy operator os pandas pathlib pickle plotly polars pprint pyarrow random
  re requests scipy seaborn shutil sklearn sqlalchemy sqlite3 statistics statsmodels string struct sympy sys tempfile
  textwrap time typing unicodedata urllib uuid warnings zoneinfo`);

export const CHANGE_FIRST_ARGUMENT = words(`at copyto delattr delitem fill_diagonal heapify heappop heappush heappushpop
  heapreplace iadd iconcat imul insort insort_left insort_right ior isub place put put_along_axis putmask setattr setitem
  shuffle`);

/** They give their argument, a part of it or a view of it. */
export const GIVE_PART = words(`asanyarray asarray atleast_1d atleast_2d choice diagonal flip get getitem max min
  next ravel reshape squeeze swapaxes to_numpy transpose vars view`);

/** They give a new collection of the same items. */
export const GIVE_ITEMS = words("copy items keys most_common values");

const CHANGING_METHODS = words(`add append appendleft clear difference_update discard extend extendleft fill fit
  fit_predict fit_transform insert intersection_update itemset move_to_end partial_fit partition pop popitem popleft put
  remove resize reverse rotate set_params setdefault setflags sort subtract symmetric_difference_update update write
  writelines writerow writerows __setitem__ __delitem__ __setattr__ __iadd__`);

/** No other method changes a table of that kind, unless it is told to work in place. */
const CHANGING_TABLE_METHODS: Partial<Record<ObjectKind, Set<string>>> = {
  table: words("append extend fill insert itemset partition pop put resize setflags sort update __setitem__"),
  polars: words("append drop_in_place extend insert_column replace_column scatter __setitem__"),
};

const READING_METHODS = words(`abs agg aggregate all any apply applymap argmax argmin argsort assign astype between
  bfill capitalize casefold center clip collect combine_first conf_int connect contains convert_dtypes copy corr
  count cov cross cummax cummin cumprod cumsum cursor date decision_function decode describe df diff difference div
  dot drop drop_duplicates droplevel dropna duplicated elements encode endswith eq equals eval ewm exists expanding
  explode extract factorize fetchall fetchdf fetchmany fetchone ffill fillna filter find findall first flatten
  floordiv forecast format fullmatch ge get get_group get_level_values get_loc get_params getvalue group group_by
  groupby groups gt head hist idxmax idxmin index info interpolate intersection inverse_transform isalnum isalpha
  isdigit isdisjoint isin islower isna isnull isnumeric isoformat isspace issubset issuperset isupper item items
  iterrows itertuples join keys kurt last le len ljust lower lstrip lt map mask match max mean median melt merge min
  mod mode most_common mul ne nlargest nonzero notna notnull nsmallest nth nunique pct_change pipe pivot pivot_table
  pl plot pow predict predict_proba prod quantile query rank ravel read_text reindex removeprefix removesuffix
  rename rename_axis replace resample reset_index reshape rfind rindex rjust rolling round rsplit rstrip sample
  score search select select_dtypes sem set_axis set_index shift size skew slice sort_index sort_values split
  splitlines squeeze stack startswith std strftime strip sub sum summary swaplevel table tail take title tolist
  total total_seconds transform transpose truediv truncate union unique unstack upper value_counts values var view
  weekday where with_columns xs zfill`);

/** Their first argument is SQL. */
export const RUN_SQL = words("exec_driver_sql execute sql");
export const WRITE_DATABASE = words(`add_all commit create create_all create_view drop_all executemany executescript
  insert_into register rollback to_sql to_table to_view unregister write_database`);
export const READING_SQL =
  /^[\s(]*(--.*\s+)*(sel|with|from|show|desc|explain|summarize|values|table|pivot|pragma [^=]*$)/i;

export const WRITES_FILE =
  /^((to|write|sink)_(csv|excel|feather|hdf|html|ipc|json|latex|markdown|ndjson|parquet|pickle|stata|xml)|save(fig|txt|z|z_compressed)?|tofile|ExcelWriter|write_(table|text|bytes)|unlink|touch)$/;
export const MOVES_FILE = /^(os\.(remove|rename|replace)|shutil\.(copy|copy2|copyfile|move)|joblib\.dump)$/;

/**
 * What a method does to an object that has no code of the user's for it. A name that is one slip away from that of a
 * changing method is taken for that method.
 */
export function effectOfMethod(name: string, kind?: ObjectKind): "reads" | "changes" | "unknown" {
  const ofTable = kind && CHANGING_TABLE_METHODS[kind];
  const changing = ofTable ?? CHANGING_METHODS;
  if (changing.has(name)) return "changes";
  if (READING_METHODS.has(name) || RUN_SQL.has(name) || /^(to|is|write|sink)_/.test(name)) return "reads";
  if ([...changing].some((each) => each.length > 3 && isOneSlipApart(each, name))) return "changes";
  return ofTable ? "reads" : "unknown";
}

/** One letter is missing, extra or wrong, or two are swapped. */
export function isOneSlipApart(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const [x, y] = [a.slice(at), b.slice(at)];
  return x.slice(1) === y || x === y.slice(1) || x.slice(1) === y.slice(1) || `${x[1]}${x[0]}${x.slice(2)}` === y;
}

const PANDAS_GROUPS = ["compute", "display", "future", "io", "mode", "plotting", "styler"];

/** The functions that set a library's state, and the objects that hold it, by their full names. */
const STATES: [RegExp, string][] = [
  [/^random\.(seed|setstate)$/, "~random"],
  [/^numpy\.random\.(seed|set_state)$/, "~numpy.random"],
  [/^numpy\.set_printoptions$/, "~numpy.print"],
  [/^sklearn\.set_config$/, "~sklearn"],
  [/^decimal\.(setcontext|getcontext\(\))/, "~decimal"],
  [/^polars\.set_random_seed$/, "~polars.random"],
  [/^polars\.Config\b/, "~polars"],
  [/^matplotlib\.(pyplot\.)?(rc$|rcdefaults|style\.use|rcParams($|\.update))/, "~style"],
  [/^seaborn\.(set$|set_|reset_)/, "~style"],
  [/^os\.(chdir|putenv|unsetenv|environ($|\.(update|pop|setdefault|clear)))|^dotenv\.load_dotenv/, PROCESS],
  [/^(locale\.setlocale|numpy\.seterr|sys\.setrecursionlimit|calendar\.setfirstweekday)$/, PROCESS],
];

/** The states that are set by calling `path` with `texts` for its first argument, or by assigning into it. */
export function statesSetBy(path: string, texts: string[]): string[] {
  if (/^pandas\.(options|(re)?set_option$)/.test(path)) {
    const options = path.startsWith("pandas.options.") ? [path.slice("pandas.options.".length)] : texts;
    // pandas takes a part of an option's name for the whole, as `max_rows` for `display.max_rows`.
    const groups = options.map((option) => PANDAS_GROUPS.find((each) => option.startsWith(each)) ?? "display");
    return (groups.length > 0 ? groups : PANDAS_GROUPS).map((group) => `~pandas.${group}`);
  }
  if (/^warnings\.(simplefilter|filterwarnings)$/.test(path)) return texts.includes("error") ? [PROCESS] : [];
  const meant = path.replace(/(?<=random\.)\w+$/, (name) => (isOneSlipApart("seed", name) ? "seed" : name));
  return STATES.flatMap(([pattern, state]) => (pattern.test(meant) ? state : []));
}

/** The generator that a call of `path` draws from. */
export function generatorOf(path: string): string | undefined {
  if (/^random\.[a-z]/.test(path)) return "~random";
  return /^numpy\.random\.(?!default_rng)[a-z]|\.(rvs|train_test_split)$/.test(path) ? "~numpy.random" : undefined;
}
