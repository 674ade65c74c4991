package main

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
)

// sqlConnections is more than there are clients, so that requests wait for database/sql's lock and not
// for a connection.
const sqlConnections = 1000

// openSQL makes each lookup a query through database/sql. Its driver answers from memory, so the
// time goes to the pool, as it does in front of a fast local database.
func openSQL(string) lookup {
	db := sql.OpenDB(memoryDriver{})
	db.SetMaxIdleConns(sqlConnections)
	return func(n uint64) error {
		var value int64
		return db.QueryRow("value", int64(n)).Scan(&value)
	}
}

// A memoryDriver is its own connector and its own connection. It answers a query with its argument.
type memoryDriver struct{}

func (d memoryDriver) Open(string) (driver.Conn, error)             { return d, nil }
func (d memoryDriver) Connect(context.Context) (driver.Conn, error) { return d, nil }
func (d memoryDriver) Driver() driver.Driver                        { return d }
func (memoryDriver) Prepare(string) (driver.Stmt, error)            { return nil, errors.ErrUnsupported }
func (memoryDriver) Begin() (driver.Tx, error)                      { return nil, errors.ErrUnsupported }
func (memoryDriver) Close() error                                   { return nil }

func (memoryDriver) QueryContext(_ context.Context, _ string, args []driver.NamedValue) (driver.Rows, error) {
	return &oneRow{args[0].Value}, nil
}

// oneRow has no value once it has been read.
type oneRow struct{ value driver.Value }

func (*oneRow) Columns() []string { return []string{"value"} }
func (*oneRow) Close() error      { return nil }

func (r *oneRow) Next(row []driver.Value) error {
	if r.value == nil {
		return io.EOF
	}
	row[0], r.value = r.value, nil
	return nil
}
