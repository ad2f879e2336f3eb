// The SQL expressions that programs are made of, by the kind of their result. Each {hole} names a kind of column or
// of constant. {same} is of the kind of the first hole, and {item} of the kind of its elements.
import { ATOMIC_TYPES, quoted, ZONES } from "./values.js";

const listed = (text) => text.trim().split(/\s*[;\n]\s*/);
const texts = (text) => listed(text).map(quoted);
const calls = (names, holes) => names.split(" ").map((name) => `${name}(${holes})`);
const infixes = (symbols, left, right) => symbols.split(" ").map((symbol) => `(${left} ${symbol} ${right})`);

/** Which types each kind of hole takes. */
export const KINDS = {
  boolean: /^boolean/,
  int: /^(tiny|small|big)?int$/,
  number: /^((tiny|small|big)?int$|float|double|decimal)/,
  // Spark rounds longer decimals when it changes their sign.
  short: /^((tiny|small|big)?int$|float|double|decimal\([12]?\d,)/,
  string: /^string/,
  binary: /^binary/,
  date: /^date/,
  time: /^(date|timestamp)/,
  months: /^interval (year|month)/,
  span: /^interval (day|hour|minute|second)/,
  array: /^array/,
  map: /^map/,
  struct: /^struct<a:/,
  atom: /^(?!array|map|struct|void)/,
  ordered: /^(?!.*map<|void)/,
  any: /^/,
};

export const CONSTANTS = {
  small: listed("0; 1; 2; 3; -1; -2; 5; 12"),
  type: [...ATOMIC_TYPES, "string", "string", "array<string>"],
  zone: ZONES.map(quoted),
  unit: listed("year; quarter; month; week; day; hour; minute; second; millisecond"),
  field: listed("year; yearofweek; quarter; month; week; day; dow; dow_iso; doy; hour; minute; second"),
  level: texts("year; quarter; MM; week; day; hour; minute; second; millisecond"),
  pattern: texts(`
    yyyy-MM-dd; yyyy-MM-dd HH:mm:ss; yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX; d/M/y h:m a; yyMMdd; yyyy DDD kk K; MMMM d, yyyy G
    yyyyMMddHHmmss Z; yyyy-MM-dd[ HH:mm]; y-M-d H:m:s.S x; yyyy-MM-dd HH:mm VV; yyyy-MM-dd HH O`),
  regex: texts(String.raw`a; ,; \s+; (\d+); ^(.); (.)$; (?i)(A); (\w)\b; ([^a-z]*); (b)?; (\p{L}+)(.)?; (.*?),`),
  like: texts(String.raw`%; _; a%; %b%; __; %\%\_; %😀_; STRA%`),
  path: texts("$; $.a; $.b[0]; $.b[*]; $.b[1].c; $[0]"),
  picture: texts("999; 000.00; S9,999.9; $99.99MI; 9999999PR; MI9,000; 999.99PR; S$099D"),
};

export const TEMPLATES = {
  boolean: [
    ...infixes("= <> < >= <=>", "{ordered}", "{same}"),
    ...infixes("= < >", "{number}", "{number}"),
    ...infixes("= <=", "{time}", "{time}"),
    ...infixes("= <", "{string}", "{atom}"),
    ...infixes("and or", "{boolean}", "{boolean}"),
    ...infixes("like ilike", "{string}", "{like}"),
    ...calls("contains startswith endswith", "{string}, {string}"),
    ...listed(`
      (not {boolean}); ({any} is null); ({any} is not null); isnan({number}); ({string} rlike {regex})
      ({ordered} in ({same}, {same})); ({atom} not in ({same}, {same}, null)); ({atom} between {same} and {same})
      array_contains({array}, {item}); arrays_overlap({array}, {same}); map_contains_key({map}, {item})
      exists({array}, x -> x = {item}); forall({array}, x -> x is not null)`),
  ],
  int: [
    ...infixes("& | ^", "{int}", "{int}"),
    ...calls("shiftleft shiftright shiftrightunsigned", "{int}, {int}"),
    ...calls("length octet_length ascii", "{string}"),
    ...calls("year quarter month day dayofweek weekday dayofyear weekofyear hour minute second", "{time}"),
    ...calls("unix_timestamp unix_seconds unix_millis unix_micros", "{time}"),
    ...calls("instr locate levenshtein find_in_set", "{string}, {string}"),
    ...calls("hash xxhash64", "{ordered}, {atom}"),
    ...listed(`
      ({number} div {number}); (~ {int}); bit_count({int}); factorial({small}); length({binary}); crc32({binary})
      datediff({time}, {time}); timestampdiff({unit}, {time}, {time}); unix_date({date}); size({array}); size({map})
      locate({string}, {string}, {small}); regexp_count({string}, {regex}); regexp_instr({string}, {regex})
      array_position({array}, {item}); width_bucket({number}, {number}, {number}, {small})`),
  ],
  number: [
    ...infixes("+ - * / %", "{number}", "{number}"),
    ...calls("try_add try_subtract try_multiply try_divide try_mod pmod nanvl", "{number}, {number}"),
    ...calls("abs negative", "{short}"),
    ...calls("sign ceil floor round bround rint sqrt", "{number}"),
    ...calls("round bround ceil floor", "{number}, {small}"),
    ...listed(`
      extract({field} from {time}); extract({field} from {span}); months_between({time}, {time})
      try_to_number({string}, {picture}); ({string} + {number})`),
  ],
  string: [
    ...calls("upper lower initcap trim ltrim rtrim reverse soundex url_encode md5 sha1 mask", "{string}"),
    ...calls("left right repeat substring", "{string}, {small}"),
    ...calls("lpad rpad", "{string}, {small}, {string}"),
    ...calls("replace translate", "{string}, {string}, {string}"),
    ...calls("substring_index split_part", "{string}, {string}, {small}"),
    ...calls("to_json", "named_struct('v', {any})"),
    ...listed(`
      cast({any} as string); ({atom} || {atom}); concat_ws({string}, {atom}, {atom}); substring({string}, {int}, {int})
      overlay({string} placing {string} from {small} for {small}); trim(both {string} from {string}); chr({int})
      hex({int}); hex({string}); bin({int}); base64({binary}); conv({string}, 10, 16); typeof({any})
      regexp_extract({string}, {regex}, 0); regexp_replace({string}, {regex}, '<$0>'); regexp_substr({string}, {regex})
      date_format({time}, {pattern}); from_unixtime({int} % 100000000000); dayname({time}); monthname({time})
      format_number({number}, {small}); format_string('%s|%5s', {int}, {string}); to_char({number}, {picture})
      to_csv(named_struct('a', {atom}, 'b', {atom})); get_json_object({string}, {path}); array_join({array}, '-', '?')`),
  ],
  binary: listed(
    "encode({string}, 'UTF-16'); unhex({string}); substring({binary}, {small}, {small}); ({binary} || {binary})",
  ),
  date: [
    ...calls("date_add date_sub add_months", "{time}, {small}"),
    ...listed(`
      to_date({time}); last_day({time}); next_day({time}, 'Mon'); trunc({time}, {level}); ({date} + {months})
      ({date} - {small}); try_to_date(date_format({time}, {pattern}), {pattern}); make_date({int}, {small}, {small})`),
  ],
  time: [
    ...infixes("+ -", "{time}", "{span}"),
    ...infixes("+ -", "{time}", "{months}"),
    ...calls("from_utc_timestamp to_utc_timestamp", "{time}, {zone}"),
    ...calls("timestamp_seconds timestamp_millis timestamp_micros", "{int}"),
    ...calls("to_timestamp to_timestamp_ntz to_timestamp_ltz", "{time}"),
    ...listed(`
      date_trunc({level}, {time}); timestampadd({unit}, {small}, {time}); convert_timezone({zone}, {zone}, {time})
      try_to_timestamp({string}); try_to_timestamp({string}, {pattern}); timestamp_seconds({number})
      try_to_timestamp(date_format({time}, {pattern}), {pattern}); try_add({time}, {span})
      ({time} + make_interval(0, {small}, 0, {small}, {small})); try_make_timestamp(2021, 3, 14, {small}, 30, {small} + 0.5)`),
  ],
  months: listed(
    "({months} + {months}); ({months} * {number}); ({months} / {number}); (- {months}); make_ym_interval({int}, {small})",
  ),
  span: listed("({time} - {time}); ({span} - {span}); ({span} * {number}); ({span} / {number}); abs({span})"),
  array: [
    ...calls("array_distinct array_compact sort_array array_sort reverse", "{array}"),
    ...calls("array_union array_intersect array_except concat", "{array}, {same}"),
    ...calls("array_append array_prepend array_remove", "{array}, {item}"),
    ...calls("map_keys map_values map_entries", "{map}"),
    ...listed(`
      array({any}, {same}); array({number}, {number}); array_repeat({any}, {small}); slice({array}, {small}, {small})
      sort_array({array}, false); array_insert({array}, {small}, {item}); flatten(array({array}, {same}))
      split({string}, {regex}); split({string}, {regex}, {small}); regexp_extract_all({string}, {regex}, 0)
      sequence({small}, {small}); transform({array}, (x, i) -> named_struct('a', x, 'b', i))
      filter({array}, x -> x <> {item}); zip_with({array}, {array}, (x, y) -> named_struct('a', x, 'b', y))`),
  ],
  map: listed(`
    map('k', {any}, 'j', {same}); str_to_map({string}); map_concat({map}, {same}); map_from_entries(map_entries({map}))
    map_filter({map}, (k, v) -> v is not null); transform_values({map}, (k, v) -> array(v))`),
  struct: listed(
    "named_struct('a', {any}, 'b', {any}); from_json({string}, 'a int, b array<string>'); from_csv({string}, 'a string, b int')",
  ),
  any: [
    ...calls("coalesce nullif greatest least", "{ordered}, {same}"),
    ...calls("coalesce greatest", "{number}, {number}"),
    ...calls("array_min array_max", "{array}"),
    ...calls("get element_at try_element_at", "{array}, {small}"),
    ...listed(`
      cast({atom} as {type}); try_cast({atom} as {type}); try_cast({number} as {type}); try_cast({string} as {type})
      try_cast({time} as {type}); if({boolean}, {any}, {same}); coalesce({time}, {time}); nvl2({any}, {atom}, {atom})
      case when {boolean} then {number} when {boolean} then {number} end; try_element_at({map}, {item})
      ({struct}).a; ({struct}).b; try_cast({array} as array<{type}>)`),
  ],
};

export const AGGREGATES = [
  ...calls("min max", "{ordered}"),
  // Spark may fail on a total that only overflows on the way, so these stay small.
  ...calls("sum try_sum", "{int} div 64"),
  ...calls("sum avg", "{span}"),
  ...calls("bit_and bit_or bit_xor", "{int}"),
  ...calls("bool_and bool_or count_if", "{boolean}"),
  ...listed("count(*); count({any}); count({any}, {any}); min({atom}) filter (where {boolean})"),
];

/** Spark has no DISTINCT in a window. */
export const GROUP_AGGREGATES = listed(`
  count(distinct {ordered}); sum(distinct {int} div 64); sort_array(collect_list({ordered})); sort_array(collect_set({atom}))
  percentile_disc(0.5) within group (order by {number}); mode({atom}, true)`);

/** The last digits of these vary from one library to another, so nothing is computed from them. */
export const INEXACT = [
  ...calls("exp ln log10 log2 log1p cbrt sin cos tan asin acos atan sinh tanh asinh acosh atanh degrees", "{number}"),
  ...calls("pow atan2 hypot log", "{number}, {number}"),
];
export const INEXACT_AGGREGATES = [
  ...calls("sum avg try_sum try_avg median stddev var_pop", "{number}"),
  "percentile({number}, 0.25)",
];
