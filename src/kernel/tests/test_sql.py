"""What CalcPy reads from SQL text."""
import pytest
from calcpy_kernel.outside import sql


def changes(text):
    return ", ".join(f"{each.kind} {each.target}".strip() for each in sql.statements(text) if each.kind != sql.READ)


@pytest.mark.parametrize("text", [
    "select 1", "(select 1) union (select 2)", "values (1)", "table t", "from t", "FROM t SELECT a", "summarize t",
    "with recursive n(i) as (select 1 union all select i + 1 from n) select * from n",
    "select * from t for update", "select * from t for no key update of t skip locked",
    "select replace(a, 'x', 'y'), insert(a, 1, 2, 'z') from t", "select * replace (a + 1 as a) from t",
    "select * from t where replace or a", "select t.into, t.delete from t",
    "select 'insert into t', \"delete\" from t", "select 'it''s; drop table t'", "select $$; drop table t$$",
    "select E'it\\'s; drop table t'", "select 'it\\'s; drop table t'",
    "select * from t where a = %(into)s", "select * from t where a = :into", "select count(*) into @n from t",
    "-- drop table t\nselect 1", "/* a; delete from t */ select 1;",
    "# it's a comment\nselect 1", "\ufeffselect 1", "", ";",
    "explain insert into t values (1)", "explain query plan delete from t", "explain analyze select 1",
    "show create table t", "describe t", "pragma table_info(t)", "pragma main.table_xinfo('t')", "pragma foreign_keys",
    "call pragma_table_info('t')", "call duckdb_tables()", "install json; load json", "vacuum into 'copy.db'",
    "copy t to 'a.csv'", "copy (select * from t) to stdout", "copy t (a, b) to stdout with csv",
    "prepare p as insert into t values (1)", "declare c cursor for select * from t for update",
    "fetch 5 from c", "pivot t on a using sum(b)", "unpivot t on a, b into name k value v",
    "from (unpivot t on a, b into name k value v)",
])
def test_reads(text):
    assert changes(text) == ""


@pytest.mark.parametrize("text, expected", [
    ("INSERT OR REPLACE INTO T VALUES (1)", "write t"),
    ("insert ignore into t values (1)", "write t"),
    ("insert t values (1)", "write t"),
    ("replace into t values (1)", "write t"),
    ("insert into t values (1) on conflict (a) do update set a = 2", "write t"),
    ("insert into t values (1) on duplicate key update a = 2", "write t"),
    ("insert overwrite table t select 1", "reset t"),
    ("update or ignore t set a = 1", "write t"),
    ("update only s.t as x set a = 1", "write t"),
    ("delete from t using u where t.a = u.a", "write t"),
    ("delete from t using u", "write t"),
    ("delete from t limit 1", "write t"),
    ("delete from t returning *", "reset t"),
    ("merge into t using u on t.a = u.a when matched then update set b = 1 when not matched then insert values (1)",
     "write t"),
    ("with x as (select 1) insert into t select * from x", "write t"),
    ("with x as (select 1) update a.b.t as y set v = 1", "write t"),
    ("with x as (select 1) update t join u on t.a = u.a and t.b = u.b set v = 1", "write t"),
    ("with x as (delete from t where a returning *) insert into u select * from x", "write t, write u"),
    ("with x as (delete from t returning *) select * from x where a", "reset t"),
    ("select * into u from t", "write u"),
    ("select nextval('s')", "write s"),
    ("explain analyze delete from t where a", "write t"),
    ("explain (format json, analyze) insert into t values (1)", "write t"),
    ("select 1; insert into t values (';'); select 2", "write t"),
    ("select 'a\\'; delete from t where b = 'c'", "write t"),
    ("select 'it\\'s'; delete from t where b", "write t"),
    ("set nocount on insert into t values (1)", "write t"),
    ("declare @n int exec fill @n", "write"),
    ("begin insert into t values (1); end;", "write t, transaction"),
    ("begin fill(1); end;", "unknown, transaction"),
    ("begin immediate transaction", "transaction"),
    ("start transaction isolation level serializable, read only", "transaction"),
    ("load data local infile 'a.csv' into table t", "write t"),
    ("copy t from 'a.csv'", "write t"),
    ("copy t (a, b) from stdin", "write t"),
    ("copy (delete from t where a returning *) to stdout", "write t"),
    ("copy from database a to b", "write"),
    ("call fill(1)", "write"), ("{call fill(?)}", "write"), ("do $$ begin end $$", "unknown"),
    ("create table if not exists t (a int)", "ensure t"),
    ("create or replace temp view v as from t", "reset v"),
    ("create unique index concurrently if not exists i on t (a)", "ensure i"),
    ("create table t (a int references u on delete cascade on update set null)", "write t"),
    ("create trigger g after insert on t begin update u set a = case when 1 then 2 end; delete from w; end; select 1",
     "write g"),
    ("create procedure p() begin delete from t; delete from u; end", "write p"),
    ("drop table if exists t, u", "reset t, reset u"),
    ("truncate table t, u restart identity", "reset t, reset u"),
    ("alter table t rename to u", "write t, write u"),
    ("alter table t rename column a to b", "write t"),
    ("comment on column t.a is 'x'", "write a"),
    ('insert into "my ""t""" values (1)', 'write my "t"'),
    ("insert into [2024 sales-eu] values (1)", "write 2024 sales-eu"),
    ("insert into `a`.`b c` values (1)", "write b c"),
    ("pragma foreign_keys = on", "setting foreign_keys"),
    ("pragma cache_size(5)", "setting cache_size"),
    ("set variable k = 1", "setting k"), ("set session threads to 1", "setting threads"),
    ("set schema = 'a'", "setting schema"),
])
def test_changes(text, expected):
    assert changes(text) == expected


@pytest.mark.parametrize("name", "data index type schema session view temp sequence database local replace show copy "
                                 "function \"table\"".split())
def test_a_table_may_be_named_like_a_keyword(name):
    plain = name.strip('"')
    for text in ("insert into {} values (1)", "insert into {} select 1", "update {} set a = 1", "copy {} from 'a'",
                 "delete from {} where a", "create table {} as select 1", "create table {} (a)",
                 "alter table {} add a"):
        [statement] = sql.statements(text.format(name))
        assert (statement.kind, statement.target, statement.is_temporary) == (sql.WRITE, plain, False), text
    assert changes(f"drop table {name} cascade") == f"reset {plain}"
    assert sql.statements(f"select * from {name} x, u join {name} on 1")[0].sources == (plain, "u")


@pytest.mark.parametrize("text, expected", [
    ("select extract(year from day), trim(both 'x' from a), substring(b from c) from t", "t"),
    ("select a is distinct from b from t", "t"),
    ("select distinct from_a from t order by a desc, b", "t"),
    ("select * from t join u using (id), w", "t u w"),
    ("select * from (select * from s.T) x, (u cross join w), lateral (from y)", "T u w y"),
    ("select coalesce((select max(a) from u), 0), b from t where a in (from w)", "u t w"),
    ("select * from t using sample 10", "t"),
    ("delete from t using u, w where a", "u w"),
    ("update t set a = 1, b = 2 from u", "u"),
    ("insert into t select * from t", "t"),
    ("insert into t table u", "u"),
    ("from t select a, b", "t"),
    ("pivot t on a, b using sum(c)", "t"),
    ("select * from (describe t)", "t"),
    ("create table u as pivot t on a", "t"),
    ("copy t to 'a.csv'", "t"),
    ("from query_table('t')", "t"),
])
def test_sources(text, expected):
    assert [source for each in sql.statements(text) for source in each.sources] == expected.split()
