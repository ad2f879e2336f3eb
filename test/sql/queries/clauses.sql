-- The SQL rows of the project's cases
select count(*) c, sum(v) s, 1.25 d from values (4), (6) t(v)
select v from values (2), (null), (1) t(v) order by v
select v from values (2), (null), (1) t(v) order by v desc
select `net.kg`, `unit price`, order from odd order by `order` desc
-- Select lists
select s.*, d.title from staff s join depts d on s.dept = d.dept
select * except (pay, hired) from staff
select id, ID, Staff.Name, cast(id as string), cast(id + 1 as string), -id, id is null, "double ""quoted""" from staff
select id + 1 as next, next * 2, next * 2 as twice from staff order by twice desc
select s.*, s.x, s['y'], xs[0], m['a'], m.b from nested where id = 1
select struct(*) from odd
select 1 as `a``b`, 2 as a, 3 as a, 4 `__proto__`, 5 ``
select distinct dept from staff order by dept
select distinct dept + 1 from staff order by dept + 1 desc
select distinct s.pay from staff s order by s.pay nulls last
select distinct dept from staff order by id
select name from staff order by pay desc nulls first, id limit 3
select -id as id from staff order by id
select -id as id from staff order by staff.id
select id from staff order by 1 desc limit 2 offset 1
select id, name from staff order by all desc
select id from staff order by id limit 1 + 1
select id from staff limit -1
select id from staff order by 2
select id from staff where name like '_e%' or name rlike '^A' or name ilike 'ç%'
select id from staff where pay between 45.25 and 90 and dept not in (20)
select id from staff where dept not in (10, null)
select id from staff where name not like any ('A%', '%o') and name like all ('%', '_%')
select id from staff where dept <=> null or dept is distinct from 10
select id from staff where dept <> 10 and 100 / (dept - 10) > 1
select dept <> 10 and 100 / (dept - 10) > 1, dept = 10 or 100 / (dept - 10) > 1 from staff
select case when dept = 10 then 0 else 100 / (dept - 10) end, case dept when 10 then 'a' when 20 then 'b' end from staff
select id from staff where id
select /*+ BROADCAST(staff) */ 1 /* nested /* comment */ here */ -- and a last one
select nope from staff
select id from nowhere
select dept from staff, depts
select 1; select 2
from staff select id where id < 3
table depts
values (1, 'a'), (2, null)
select * from values (1), ('a')
select * from values 1, 2.5, 3L
select * from range(3)
select * from range(10, 0, -4) r(n)
(select id from staff order by id desc limit 2) order by id
-- Joins
select id, title from staff left join depts using (dept)
select * from staff right join depts using (dept)
select dept, staff.dept, depts.dept, id from staff full outer join depts using (dept)
select depts.* from staff natural left join depts
select * from depts left semi join staff on depts.dept = staff.dept
select * from depts anti join staff using (dept)
select * from staff semi join depts using (dept)
select count(*) from staff cross join depts
select a.name, b.name from staff a join staff b on a.boss = b.id
select a.id, b.id from staff a full join staff b on a.pay > b.pay + 40
select id, title from staff s join depts d on s.dept <=> d.dept
select id, title from staff s left join depts d on s.dept = d.dept and d.title = 'toys'
select a.id, title, b.id from staff a, depts d left join staff b on b.dept = d.dept and b.id > a.id where a.dept = d.dept
select * from staff a join depts using (dept) join staff b using (dept) where a.id < b.id
select id, n from staff join (select '1' n) on id = n
select title, top from depts d, lateral (select max(pay) top from staff where dept = d.dept)
select title, id from depts d left join lateral (select id from staff where dept = d.dept and pay > 50) on true
-- Subqueries
select id from staff where pay > (select avg(pay) from staff)
select id from staff s where pay = (select max(pay) from staff where dept = s.dept)
select title, (select count(*) from staff where staff.dept = depts.dept) from depts
select title from depts d where exists (select * from staff where dept = d.dept and pay > 100) or title = 'none'
select title from depts d where not exists (select 1 from staff s where s.dept = d.dept)
select title from depts where dept not in (select dept from staff)
select title from depts where dept not in (select dept from staff where dept is not null)
select id from staff where (dept, pay) in (select dept, max(pay) from staff group by dept)
select id from staff where (dept, pay) not in (select 10, 90.00)
select (select id from staff)
select (select id from staff where false), coalesce((select max(id) from staff), 0) / (select min(id) from staff)
select array_contains(array(5), (select max(id) from staff)), array_remove(array(5, 1), (select max(id) from staff))
select * from (select * from (select id a from staff) x where a > 3) y
with a as (select id from staff), b(n) as (select id * 2 from a) select * from a join b on id = n
with staff as (select 7 id) select * from staff
with a as (select 1 x) select * from (with a as (select 2 x) select * from a), (select x y from a)
with a as (select max(pay) m from staff) select id from staff where pay = (select m from a)
with recursive chain(id, depth) as (select 5, 0 union all select boss, depth + 1 from chain join staff using (id) where boss is not null) select * from chain
with recursive r(n) as (select 1 union all select n + 1 from r) select count(*) from r
-- Grouping
select dept, count(*), count(pay), count(distinct pay), sum(pay), avg(pay), min(name), max(hired) from staff group by dept
select count(*), sum(id), avg(pay), max(name), collect_list(id), stddev(id) from staff where false
select dept from staff where false group by dept
select dept + 1, dept + 1 + max(id) from staff group by dept + 1
select dept d, count(*) n from staff group by d having n > 1 order by sum(id) desc
select upper(name), count(*) from staff group by 1
select dept, year(hired), sum(pay) from staff group by all
select sum(pay) as pay from staff group by dept having pay > 100
select dept from staff group by dept having max(id) > 3 and count(*) < 2
select 1 from staff having count(*) > 1
select name, count(*) from staff group by dept
select sum(count(*)) from staff
select id from staff where count(*) > 1
select 'a' k, count(*) from staff group by 'a'
select s.x, count(*) from nested group by s
select xs, count(*) from nested group by xs order by xs
select s from nested order by s desc
select a from values (array(1, null)), (array(1, 0)), (array(null)), (array(1)) t(a) order by a
select dept, boss, sum(pay), grouping(dept), grouping_id() from staff group by rollup(dept, boss)
select dept, boss, count(dept) from staff group by cube(dept, boss)
select dept, boss, count(*) from staff group by grouping sets ((dept), (boss), ())
select dept, boss, count(*), grouping__id from staff group by dept, boss with cube
select dept, boss, count(*) from staff group by dept, rollup(boss)
select dept, boss, count(*) from staff group by dept, boss grouping sets (dept)
select count(*) from staff where false group by rollup(dept)
select sum(pay) filter (where dept = 10), count(distinct dept, pay), count_if(pay > 50), sum(distinct pay) from staff
select first(pay), last(pay), first(name) ignore nulls, collect_list(name) from (select * from staff order by id desc)
select transform(sort_array(collect_list(id)), x -> x + dept) from staff group by dept
select max(struct(pay, id)), min(array(dept, id)), max_by(name, id), min_by(name, pay) from staff
select k, window.start, window.end, count(*) from events group by k, window(ts, '1 day', '12 hours')
-- Windows
select id, rank() over (order by pay), dense_rank() over (order by pay desc), row_number() over (partition by dept order by id) from staff
select id, sum(pay) over (order by pay), sum(pay) over (order by id rows between 1 preceding and 1 following), avg(pay) over () from staff
select id, count(*) over (order by pay range between 40 preceding and current row) from staff
select id, count(*) over (order by pay desc range between current row and 45.5 following) from staff
select id, count(*) over (order by hired range between interval 1 year preceding and current row) from staff
select id, count(*) over (order by hired range between 365 preceding and current row) from staff
select id, lag(pay) over w, lead(pay, 2, 0) over w, lag(pay) ignore nulls over w, last(dept, true) over w, nth_value(pay, 3) ignore nulls over w from staff window w as (order by id)
select id, collect_list(name) over (order by id), size(collect_set(dept) over ()), ntile(2) over (order by id), stddev(id) over (order by id) from staff
select id, sum(id) over (order by id rows between 2 following and 3 following), first(id) over (order by id rows between 2 following and 3 following) from staff
select dept, sum(pay), sum(pay) / sum(sum(pay)) over (), rank() over (order by count(*) desc) from staff group by dept
select id from staff qualify row_number() over (partition by dept order by id desc) = 1
select id from staff order by row_number() over (order by id desc)
select id from staff where rank() over (order by id) = 1
select rank() over () from staff
select rank() from staff
-- Sets
select dept from staff union select dept from depts
select dept from staff union all select 1.5
select dept from staff intersect select dept from depts
select dept from staff intersect all select dept from staff where id > 1
select dept from depts except select dept from staff
select dept from staff except all select dept from depts
select 1 union select 2 intersect select 3
select dept from staff minus select 10 order by dept desc
select 1, 2 union select 1
select m from nested union select m from nested
select m from nested union all select m from nested
select null a union all select array(1)
-- Generators
select id, x from nested lateral view explode(xs) e as x
select id, e.* from nested lateral view outer posexplode(xs) e
select id, k, v, x from nested lateral view explode(m) a as k, v lateral view explode(xs) b as x
select id, explode_outer(m) from nested
select id, posexplode(xs) as (i, x) from nested
select explode(array(1, 2)) a, explode(array(1, 2)) b
select explode(collect_list(id)) from staff
select inline(array(s)) from nested
select id, col from nested, lateral explode(xs)
select explode(xs) + 1 from nested
select json_tuple('{"a":{"b":1.50},"c":null}', 'a', 'c', 'z')
-- Pivots
select * from (select dept, boss, pay from staff) pivot (sum(pay) for boss in (1 as one, 2, 9))
select * from (select dept, boss, pay from staff) pivot (count(*) n, avg(pay) + 1 for boss in (1, null))
select * from (select id, dept, boss from staff) unpivot (v for k in (dept, boss as chief))
select * from (select id, dept, boss from staff) unpivot include nulls (v for k in (dept, boss))
-- Commands
describe staff
describe query select xs, m, s from nested
show tables like 'de*|odd'
show columns in odd
set spark.sql.session.timeZone
select count(*) from staff tablesample (2 rows)
select count(*) from staff tablesample (100 percent)
