-- Views that the other files read. Each line is one statement.
create or replace temp view staff as select * from values (1, 'Ada', 10, 120.50, date'2019-03-01', null), (2, 'Bo', 10, 90.00, date'2020-02-29', 1), (3, 'Çelik', 20, null, date'2021-12-31', 1), (4, 'Dee', null, 90.00, null, 2), (5, null, 20, 45.25, date'2021-01-04', 3) t(id, name, dept, pay, hired, boss)
create or replace temp view depts as select * from values (10, 'tools'), (20, 'toys'), (30, 'empty'), (null, 'none') t(dept, title)
create or replace temp view nested as select * from values (1, array(3, null, 1), map('a', 1, 'b', null), named_struct('x', 1, 'y', 'p')), (2, array(), map(), named_struct('x', null, 'y', 'q')), (3, null, null, null) t(id, xs, m, s)
create or replace temp view odd as select * from values (1.5, 2, 'x'), (2.5, 3, 'y') t(`net.kg`, `unit price`, `order`)
create or replace temp view events as select * from values ('a', timestamp'2021-03-14 09:59:59.999999'), ('a', timestamp'2021-11-07 08:30:00'), ('b', timestamp'2021-11-07 09:30:00'), ('b', timestamp'1969-12-31 23:59:59.5'), ('c', null) t(k, ts)
