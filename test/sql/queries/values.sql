-- Casts
select cast(2.7 as int), cast(-2.7 as int), cast(2.7d as bigint), try_cast('n/a' as int), try_cast('1.5' as int), try_cast(300 as tinyint)
select cast('n/a' as int)
select cast(3e9 as int)
select cast(99.995 as decimal(4,2))
select v, try_cast(v as int), try_cast(v as double), try_cast(v as decimal(6,2)), try_cast(v as boolean) from values (' 12 '), ('+7'), ('-0'), ('1e3'), ('1.005'), ('.5'), ('5.'), ('0x10'), ('1_000'), ('1,5'), ('2d'), ('NaN'), ('-inf'), ('2147483648'), (''), ('yes'), ('F'), ('1e400'), ('9999.995'), (null) t(v)
select v, try_cast(v as date), try_cast(v as timestamp), try_cast(v as timestamp_ntz) from values ('2020'), ('2020-1'), ('2020-02-30'), ('2020-02-29T1:2'), ('2020-01-02 03:04:05.1234567'), ('2020-01-02 03:04:05Z'), ('2020-01-02T03:04:05+05:30'), ('2020-01-02 03:04:05 Asia/Tokyo'), ('2020-01-02 24:00:00'), ('2020-01-02 10'), ('2020-01-02 junk'), ('20200102'), ('01/02/2020'), (' 2020-01-02 '), ('epoch'), ('2020-01-02 03:04:60') t(v)
select cast(v as string) from values (1d), (0.001d), (0.0001d), (9999999d), (1e7d), (1.5e300d), (-0.0d), (double('nan')), (double('-inf')), (0.1d + 0.2d) t(v)
select cast(1.1f as string), cast(1e10f as string), cast(0.5 as string), cast(-0.05 as string), cast(x'C3A9' as string), cast(xs as string), cast(m as string), cast(s as string) from nested
select cast(v as decimal(10,2)), cast(v as float), cast(v as boolean) from values (1.005d), (2.675d), (-0.125d), (1e-7d), (0d), (double('nan')) t(v)
select cast(ts as bigint), cast(ts as double), cast(ts as date), cast(ts as string), cast(cast(ts as decimal(20,6)) as timestamp) from events
select cast(array('1', null) as array<int>), cast(s as struct<a:string,b:string>), cast(m as map<string,double>) from nested
select cast(date'2020-01-01' as int)
select '1'::int + 1, int('2'), string(1.50), boolean('t')
-- Numbers
select 7 / 2, 7 div 2, -7 div 2, -7 % 3, 7 % -3, pmod(-7, 3), 7.5 % 2, 1y + 1y, 1f + 1, 1f * 1f, '3' + 1, 1.5 + '1', null + 1
select 2147483647 + 1
select 9223372036854775807 * 2
select - (-2147483648)
select abs(v) from values (-9223372036854775808) t(v)
select sum(v) from values (9223372036854775807), (1) t(v)
select v / 0 from values (1.5d) t(v)
select 1 % 0
select null / 0, try_divide(1.5, 0), try_mod(5, 0), v % -1 from values (-2147483648) t(v)
select 9007199254740993, 9007199254740993 + 1, 12345678901234567890.123, 0.1 + 0.2, 1e0 / 3
select pay * pay, pay / 7, pay / id, id / pay, pay % 7, pay - 0.005, pay * 1e0, pay div 7, -pay from staff
select a * b, a / b, a + b, a % b, b - a from (select cast(12345678901234567.123456789012345678 as decimal(38,18)) a, cast(-9876.5 as decimal(38,18)) b)
select cast(999999999999999999 as decimal(18,0)) * cast(999999999999999999 as decimal(18,0)), cast(99999999999999999.9 as decimal(18,1)) + cast(99999999999999999.9 as decimal(18,1))
select 99999999999999999999999999999999999999 + 1
select v, round(v, 2), bround(v, 2), round(v, -1), ceil(v), floor(v), rint(v) from values (2.675d), (1.005d), (-0.125d), (0.5d), (-0.001d), (25d), (1234.56789d), (null) t(v)
select round(2.345, 2), round(-2.345, 2), bround(2.345, 2), round(99.99, 1), round(1250, -2), bround(1250, -2), ceil(-2.5), floor(-2.5), floor(1234.5, -2)
select sqrt(-1), ln(0), log10(-1), asin(2), exp(1000), pow(-8, 0.5), sin(double('inf')), double('nan') = double('nan'), double('nan') > 1e308, greatest(1, null, 3), least(null, null)
select shiftleft(1, 31), shiftleft(1, 33), shiftleft(-1L, 63), -8 >> 1, -8 >>> 28, -8L >>> 1, ~5, 6 & 3L, hex(-1), bin(5)
select stddev(v), var_pop(v), avg(v), max(v), skewness(v) from values (1d), (double('nan')) t(v)
select percentile(pay, array(0, 0.3, 1)), median(id), approx_percentile(pay, 0.5), corr(id, pay), skewness(id + 1e9), mode(pay) from staff
-- Text
select concat('a', null), 'a' || 1 || 2.50, concat_ws('-', 'a', null, array('b', null)), array(1, 2)[0], dayofweek('2024-01-07')
select 'it''s', 'tab\there', '\u00e9\101\%', r'\n', 'a' "b", length('a\0b')
select v, length(v), octet_length(v), upper(v), lower(v), initcap(v), reverse(v), substring(v, 2, 2), substring(v, -2), left(v, 1), right(v, 1), lpad(v, 4, 'é'), trim(v), ascii(v) from values ('straße ÉCOLE'), ('😀é😀'), ('e\u0301'), ('\u00a0x '), ('ΟΔΟΣ'), (''), (null) t(v)
select substring('hello', p, n), locate('l', 'hello', p), repeat('a', n), rpad('ab', n, 'xy'), split_part('a,b', ',', if(p = 0, 1, p)) from values (0, 2), (-7, 4), (2, -1), (4, 9), (-2, 1), (null, 1), (1, null) t(p, n)
select v from values ('b'), ('B'), ('é'), ('😀'), ('\uffff'), ('') t(v) order by v
select 'a%' like 'a\\%', 'a\nb' like 'a_b', '😀' like '_', 'a_' like 'a#_' escape '#', v like p from values ('a\\b', 'a\\\\b') t(v, p)
select v, v rlike '^\\w+$', v rlike '(?i)É|k', v rlike 'a.b', v rlike '\\bb', v rlike '\\s', v rlike '(?m)^b$', v rlike '\\p{L}{3}', v rlike '[a-z&&[^a]]' from values ('ab\n'), ('a\rb'), ('éb'), ('a b'), ('K'), ('\u212a'), ('\u000b'), ('née') t(v)
select regexp_replace(v, '(?<=a)b', '[$0]'), regexp_replace(v, '(a)(b)?', '$2\\$\\\\$1'), regexp_replace(v, 'b*', '-'), regexp_replace(v, '^.', ''), regexp_replace(v, '(?<x>.)\\1', '$1'), regexp_replace(v, 'a++b', '') from values ('aabc'), ('éb'), (''), (null) t(v)
select regexp_extract(v, '(\\d+)(x)?', 2), regexp_extract(v, '\\Q.\\E(.*?)$'), regexp_extract_all(v, '(\\d)|[a-z]'), regexp_count(v, '\\d*'), regexp_substr(v, 'z*'), regexp_instr(v, 'b') from values ('12.ab'), ('') t(v)
select regexp_extract('a', 'a', 1)
select 'a' rlike '('
select split(v, ','), split(v, '\\s*,\\s*'), split(v, ''), split(v, ',', 2), split(v, '(?=b)'), split(v, '\\|'), split(v, '|'), split(v, '(,)') from values (',a , b,,'), ('a|b'), ('') t(v)
select format_number(1234567.891, 2), format_number(0.125d, 2), format_number(2.675d, 2), format_number(-0.001, 2), format_number(0.5, '#.00'), format_number(0.256d, '0.0%')
select format_string('%5.2f|%-5s|%05d|%x|%e|%,d|%b|%%|%2$S|%+d', 1.005d, 'a', -3, -1, 1234.5d, 1234567, null, 4)
select hash(1, 1L, 'é', 1.5, 1.5d, 1.5f, true, date'2020-01-01', null, 12345678901234567890.1, array(1), struct('a')), xxhash64(repeat('abc', 20), 1, 1L), md5('é'), sha2('a', 512), crc32('é')
select base64(repeat('a', 120)), base64(repeat('a', 57)), unbase64('w6k='), hex('é'), unhex('F'), encode('é', 'utf-16'), decode(x'E9', 'iso-8859-1'), url_encode('a b*é~'), parse_url('https://u@h.io:8/p?q=1#r', 'FILE')
-- Dates
select add_months('2020-01-31', 1), date'2020-02-29' + interval 1 year, date_add('2020-01-01', -1), date'2020-01-01' - 1, datediff('2020-03-01', '2020-02-01'), date'2020-03-01' - date'2020-02-01', weekofyear('2021-01-03'), last_day('2100-02-01')
select ts + interval 1 day, ts - interval '1' month, ts - timestamp'2021-01-01', date_trunc('week', ts), unix_timestamp(ts), unix_millis(ts), extract(second from ts), second(ts), timestampdiff(month, '2021-01-14 10:00', ts) from events
select interval 1 day 2 hours, interval '-1-2' year to month, interval 90 minutes * 1.5, interval 1 year / 5, -interval 1.5 seconds, interval 1 day > interval 23 hours, cast(interval 36 hours as interval day), make_interval(0, 1, 0, 2) + date'2020-01-31'
select date_format(ts, 'yyyy-MM-dd\'T\'HH:mm:ss.SSSXXX'), date_format(ts, 'EEE, d MMM yy h:mm a'), date_format(ts, 'EEEE MMMM D QQQ SSSSSS % k K Z') from events
select date_format('2020-01-01', 'YYYY')
select v, try_to_timestamp(v, 'dd/MMM/yyyy:HH:mm:ss Z'), try_to_timestamp(v, 'MM/dd/yyyy HH:mm:ss.SSS'), try_to_date(v, 'M/d/yy'), try_to_timestamp(v, 'yyyyMMdd[ hh a]') from values ('01/Mar/2020:10:11:12 -0130'), ('01/mar/2020:10:11:12 +0000'), ('03/27/2015 12:00:41.002'), ('03/27/2015 12:00:41.2'), ('02/30/2015 12:00:41.002'), ('3/7/99'), ('20200229'), ('20200229 12 AM'), ('') t(v)
select to_date('2020-13-01', 'yyyy-MM-dd')
select make_date(2021, 2, 29)
select months_between('2020-03-31', '2020-02-29'), months_between('2020-01-01', '2020-03-15 12:00'), next_day('2020-01-01', 'wed'), trunc('2020-05-05', 'x'), sequence(date'2020-01-31', date'2020-04-30', interval 1 month)
set time zone 'America/Los_Angeles'
select months_between(timestamp'2021-03-14 12:00:00', timestamp'2021-01-01 00:00:00') a, months_between(timestamp'2021-01-01 00:00:00', timestamp'2021-11-07 12:00:00') b
select cast(ts as string), hour(ts), cast(ts as date), date_format(ts, 'HH:mm XXX VV'), cast(ts + interval 1 day as string), cast(ts + interval 1 hour as string), date_trunc('day', ts), date_trunc('hour', ts), ts - timestamp'2021-03-13 12:00' from events
select cast(v as timestamp), to_timestamp(v, 'yyyy-MM-dd HH:mm:ss'), unix_timestamp(v), to_utc_timestamp(v, 'Asia/Kolkata'), cast(cast(v as timestamp_ntz) as timestamp) from values ('2021-11-07 01:30:00'), ('2021-03-14 02:30:00'), ('2021-03-15 02:30:00'), ('1880-01-01 00:00:00') t(v)
select timestamp'2021-11-07 01:30:00', cast(date'2021-07-01' as timestamp), from_unixtime(0), to_json(struct(timestamp'2021-07-01')), make_timestamp(2021, 7, 1, 0, 0, 0), current_timezone()
set time zone '+05:30'
select cast(ts as string), minute(ts), date_trunc('hour', ts), cast(cast(ts as string) as timestamp), date_format(ts, 'Z') from events
set time zone 'UTC'
-- Collections
select size(xs), array_contains(xs, 1), array_contains(xs, 9), array_position(xs, 1), array_max(xs), sort_array(xs), array_sort(xs), array_distinct(concat(xs, xs)), array_join(xs, ',', '?'), array_remove(xs, 3), reverse(xs), try_element_at(xs, -1), get(xs, 5), slice(xs, -2, 9) from nested
select xs[3] from nested
select element_at(xs, 0) from nested
select array_union(xs, array(1, 7, null)), array_except(xs, array(null, 1)), array_intersect(xs, array(null, 1)), arrays_overlap(xs, array(7)), arrays_zip(xs, array('a')), array_append(xs, 2), flatten(array(xs, xs)), array_repeat(xs, 2) from nested
select transform(xs, (x, i) -> x * i + id), filter(xs, x -> x > id), exists(xs, x -> x > 5), forall(xs, x -> x > 0), aggregate(xs, '', (a, x) -> concat(a, coalesce(x, 0)), a -> length(a)), zip_with(xs, array(1), (a, b) -> a + b) from nested
select transform(array(array(1, 2), array(3)), x -> transform(x, x -> x + size(array(x)))), transform(array(1, 2), x -> transform(array(10), y -> x + y + 7 / x))
select aggregate(array(1L), 0, (a, x) -> a + x)
select size(m), map_keys(m), map_entries(m), m['z'], map_contains_key(m, 'b'), transform_values(m, (k, v) -> concat(k, v)), map_filter(m, (k, v) -> v > 0), map_concat(m, map('c', 3)), map_zip_with(m, map('a', 5), (k, a, b) -> a + b) from nested
select map('a', 1, 'a', 2)
select map(null, 1)
select array(), map(), struct(), array(null), array(1, 2.5), sequence(3, 1), sequence(1, 10, 4), str_to_map('a:1,b')
select sequence(1, 5, -1)
select struct(1, 'a') < struct(1, 'b'), array(1, null) = array(1, null), array(null) < array(1), (1, 2) in ((1, 2)), sort_array(array(struct(1, 2), struct(1, null)))
-- JSON and CSV
select to_json(struct(*)) from nested
select to_json(named_struct('a', 1e10, 'b', double('nan'), 'c', x'61', 'd', date'2020-01-01', 'e', timestamp'2020-01-01 00:00:00.123456', 'f', 1.50, 'g', 'é"\n\u001f/', 'h', 0.5))
select v, from_json(v, 'a int, b string, c array<double>') from values ('{"a":1,"b":{"x": [1, 2]},"c":[1,null,2.5]}'), ('{"a":"1","b":2}'), ("{'a':1}"), ('{"a":1'), (''), ('[]'), ('{"a":3000000000,"c":["x"]}'), (null) t(v)
select from_json('{"a":"x"}', 'a int', map('mode', 'FAILFAST'))
select p, get_json_object('{"a":[{"b":1.50},{"b":"x"},{"c":null}],"k k":true}', p) from values ('$.a[0].b'), ('$.a[*].b'), ('$.a[2].c'), ('$.a[2]'), ("$['k k']"), ('$.a[9]'), ('$'), ('a') t(p)
select schema_of_json('{"b":1.0,"a":null,"c":[],"e":[1,"a"],"f":12345678901234567890,"g h":[{"x":1},{"y":2}]}')
select to_csv(named_struct('a', null, 'b', '', 'c', ' a ', 'd', 'a"b', 'e', 'a,b', 'f', 'a\\b', 'g', 1e10)), from_csv('1,"a,b",x', 'a int, b string, c int')
-- Cases in which DuckDB's own function differs
select atanh(-1), hex(date'2020-01-01'), greatest(array(1, null), array(1, 0)), regr_sxx(double('nan'), v), null / 1.5 from values (1d) t(v) group by v
select jaro_winkler_similarity(a, b) from values ('ab,c', 'aXbXX'), ('é😀x', 'x😀é'), ('abcdef', 'bcafde'), ('', ''), ('a', ''), ('prefixed', 'prefaced') t(a, b)
-- Cases that generated programs found
select to_char(0, 'S9,999.9'), to_char(-0.5, 'S999.9'), to_char(5, '9,000'), to_char(-0.5, '99.9PR'), to_char(123456, '9,999'), to_char(0.5, 'MI.9'), to_char(5, '0,999'), to_char(0, '99D'), to_char(-1, 'S99PR')
select initcap('İa aİ ǆa ßa ΑΣ ŉa ﬁa ᾳ ა ⴀ a-b')
select to_csv(struct(0.000000000000000000, 0.0000001, 0.0000010)), to_json(array(-0.00000012300, 1.5, null))
select (c).a, (c).A, (l).a, (m).k, abs((c).a) from values (named_struct('a', 1), array(named_struct('a', 1)), map('k', 1)) t(c, l, m)
select t - i, t - k, d - i, d - k, s - i from values (timestamp'2020-01-01', date'2020-01-01', '2020-01-01', interval 1 hour, make_interval(0, 1)) v(t, d, s, i, k)
select date'2020-01-01' + make_interval(0, 0, 0, 0, 24)
select try_add(date'2020-01-01', make_interval(0, 0, 0, 0, 1)), cast(null as date) - make_interval(0, 0, 0, 0, 1) a
select array_distinct(array(-0.0d, 0.0d))::string a, array_union(array(-0.0f), array(0.0f))::string b, array_except(array(array(-0.0d)), array(array(1d)))::string c, map(-0.0d, 1)::string d
select format_string('%99999999999d', 1)
select cast(null as int), abs(null::int), try_cast(null as date), size(cast(null as array<int>))
select 15 * c, 15S * c, cast(15 as int) * c, cast('15' as smallint) - c from values (0.5) t(c)
select c::string a, s::string b, count(*) n from values (-0.0d, struct(-0.0f)), (0.0d, struct(0.0f)) t(c, s) group by c, s
select c::string a, l::string b from (select distinct * from values (-0.0d, array(-0.0d)) t(c, l))
select c::string a from (select * from values (-0.0d), (1d) t(c) union select * from values (-0.0d), (2d))
select collect_set(c)::string a from values (-0.0d) t(c)
select sum(c) from values (99999999999999999999.999999999999999999), (0.333333333333333333) t(c)
select try_sum(c) from values (99999999999999999999.999999999999999999), (0.333333333333333333) t(c)
select id from values (1, 2) s(id, pay) where pay = (select max(pay))
select (select max(pay) from range(2)) from values (1, 2) s(id, pay)
select try_add(d, interval 1 day / n) a, try_subtract(d, (select interval 1 month)) b from values (date'2020-01-01', 2) t(d, n)
select mode(cast('2024-12-31' as date), true) m from values (4294967296, 1L) t(a, b) group by a, b
select mode(d, true) m, mode(array(d)) l from values (4294967296, 1L, date'2024-12-31') t(a, b, d) group by a, b
select split(s, '\\b') a, regexp_extract(s, '\\w\\b', 0) b from values ('e\u0301 a\u0301\u0302b \u0301c') t(s)
select cast(c as interval year to month) a, cast(c as interval year)::interval month b, cast(c as interval day)::interval second d, cast(c as interval minute) m, cast(c / 1000000 as interval second) s from values (-1.00), (2.55), (-0.5) t(c)
set time zone 'Asia/Kolkata'
select date_format(t, 'O OOOO ZZZZ') a, to_timestamp(date_format(t, 'yyyy HH O'), 'yyyy HH O') b from values (timestamp'1800-01-01') v(t)
select unix_micros(n), unix_millis(n), unix_seconds(n) from values (timestamp_ntz'2020-01-01 00:00:00') t(n)
select to_json(struct(t)), to_csv(struct(t)) from values (timestamp'1800-01-01 00:00:00'), (timestamp'2000-01-01') v(t)
set time zone 'UTC'
select try_cast(a as array<bigint>) x, try_cast(a as array<boolean>) y, try_cast(array(a) as array<array<decimal(5,2)>>) z from values (array(date'2020-01-01', null)), (array()), (null) v(a)
select try_cast(map(1, d) as map<int,double>) m, try_cast(named_struct('a', d) as struct<a:int>) s from values (date'2020-01-01'), (null) v(d)
select try_cast(map(date'2020-01-01', 1) as map<int,int>)
select cast(array(date'2020-01-01') as array<bigint>)
select try_cast(array(timestamp_micros(0), timestamp_micros(-1), null) as array<boolean>) b, try_cast(array(true, false, null) as array<timestamp>) t
select try_cast(struct(-2Y, 258S, -1, 4294967296L, cast(null as int)) as struct<a:binary,b:binary,c:binary,d:binary,e:binary>) s, try_cast(map(1, 2) as map<binary,binary>) m
select try_cast(array(timestamp_ntz'2020-01-01') as array<boolean>)
select s, get_json_object(s, '$') from values ('50%'), ('50 %'), ('1.5x'), ('1,2'), ('1]'), ('1e5x'), ('2021-03-14'), ('-1\t2'), ('7'), ('"a"b'), ('[1]x'), ('{}x') v(s)
select s, get_json_object(s, '$') from values ('truex'), ('true,'), ('true%'), ('null1'), ('false_'), ('true é'), ('trueé'), ('true$'), ('true-'), ('true') v(s)
select timestamp_seconds(x) d, timestamp_seconds(float(x)) f from values (double('inf')), (double('-inf')), (double('nan')), (1.5d), (null) v(x)
select to_csv(struct('#a', '#b')), to_csv(struct(' #a')), to_csv(struct('a#'))
select to_csv(named_struct('a', chr(0), 'b', concat(chr(0), 'x', chr(0))))
select timestamp_seconds(x) from values (cast('-1.333333' as decimal(38,18))), (null) v(x)
select timestamp_seconds(x) from values (cast('0.3333333' as decimal(38,18))) v(x)
