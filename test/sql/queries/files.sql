-- Paths are from the project's folder.
select * from csv.`test/fixtures/tables/clean.csv`
select * from text.`test/fixtures/tables/lines.txt`
select * from json.`test/fixtures/tables/nested.json`
select * from json.`test/fixtures/tables/mixed.json`
select * from parquet.`test/fixtures/tables/types.parquet`
select * from json.`test/fixtures/tables/sales`
select * from json.`test/fixtures/tables/sales` where year = 2024 and shop is not null
select * from json.`test/fixtures/tables/sales/year=2024`
select * from json.`test/fixtures/tables/sales/*/*/*.json`
select * from csv.`test/fixtures/tables/none.csv`
create or replace temp view f using csv options (path 'test/fixtures/tables/clean.csv', header true)
select * from f
create or replace temp view f using csv options (path 'test/fixtures/tables/clean.csv', header true, inferSchema true)
select * from f
create or replace temp view f using csv options (path 'test/fixtures/tables/loose.csv', header true, inferSchema true)
select * from f
create or replace temp view f using csv options (path 'test/fixtures/tables/headers.csv', header true)
select * from f
create or replace temp view f (i tinyint, l bigint, big decimal(22,1), x float, b boolean, d date, t timestamp, s string, none int) using csv options (path 'test/fixtures/tables/clean.csv', header true)
select * from f
create or replace temp view f (i double, l int, big string) using csv options (path 'test/fixtures/tables/clean.csv', header true)
select * from f
create or replace temp view f using csv options (path 'test/fixtures/tables/quoting.csv', header true)
select * from f
create or replace temp view f using csv options (path 'test/fixtures/tables/quoting.csv', header true, escape '"')
select * from f
create or replace temp view f using csv options (path 'test/fixtures/tables/quoting.csv', header true, nullValue 'NA')
select * from f
create or replace temp view f using csv options (path 'test/fixtures/tables/malformed.csv', header true, inferSchema true)
select * from f
create or replace temp view f (a int, b int, _corrupt_record string) using csv options (path 'test/fixtures/tables/malformed.csv', header true)
select * from f
create or replace temp view f (a int, b int) using csv options (path 'test/fixtures/tables/malformed.csv', header true, mode 'DROPMALFORMED')
select * from f
create or replace temp view f (a int, b int) using csv options (path 'test/fixtures/tables/malformed.csv', header true, mode 'FAILFAST')
select * from f
create or replace temp view f using csv options (path 'test/fixtures/tables/options.csv', header true, inferSchema true, sep ';', quote "'", comment '#', nullValue 'NA', dateFormat 'dd/MM/yyyy')
select * from f
create or replace temp view f using csv options (path 'test/fixtures/tables/multiline.csv', header true, inferSchema true, multiLine true, escape '"')
select * from f
create or replace temp view f using csv options (path 'test/fixtures/tables/multiline.csv', header true)
select * from f
create or replace temp view f using csv options (path 'test/fixtures/tables/latin1.csv', header true, encoding 'ISO-8859-1')
select * from f
create or replace temp view f using json options (path 'test/fixtures/tables/pretty.json', multiLine true)
select * from f
create or replace temp view f (a int, b int) using json options (path 'test/fixtures/tables/mixed.json', mode 'DROPMALFORMED')
select * from f
create or replace temp view f (a int) using json options (path 'test/fixtures/tables/mixed.json', mode 'FAILFAST')
select * from f
create or replace temp view f (z int, a struct<y:array<double>>, when date, missing map<string,int>) using json options (path 'test/fixtures/tables/nested.json')
select * from f
create or replace temp view f (n int, year string) using json options (path 'test/fixtures/tables/sales')
select * from f
create or replace temp view f (I bigint, st struct<c:struct<d:string>>, nope int) using parquet options (path 'test/fixtures/tables/types.parquet')
select * from f
create or replace temp view f using text options (path 'test/fixtures/tables/lines.txt', wholetext true)
select * from f
