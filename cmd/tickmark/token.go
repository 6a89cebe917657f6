package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/report"
)

type tokenCommand struct {
	Create tokenCreate `cmd:"" help:"Make a token, and print it. Only its hash is kept."`
	List   tokenList   `cmd:"" help:"Show each token's name and books."`
	Revoke tokenRevoke `cmd:"" help:"Remove a token. A running api refuses it from the next request on."`
}

type tokenFile struct {
	Tokens string `env:"TICKMARK_TOKENS" required:"" placeholder:"FILE" help:"The tokens file, which the api is given by the same flag."`
}

type tokenCreate struct {
	Name      string   `arg:"" help:"Whose token it is."`
	Book      []string `sep:"none" placeholder:"NAME" help:"A book that it may see. Repeat the flag for more."`
	AllBooks  bool     `help:"It may see every book, and the rejections that name none."`
	tokenFile `embed:""`
}

// Run prints the token alone on standard output, so that a script can capture it.
func (c *tokenCreate) Run(console *cmdline.Console) error {
	if c.AllBooks == (len(c.Book) > 0) {
		return errors.New("give either --book, once for each book, or --all-books")
	}
	scope := report.Scope{AllBooks: c.AllBooks, Books: c.Book}
	secret, err := api.CreateToken(c.Tokens, c.Name, scope)
	if err != nil {
		return err
	}
	fmt.Fprintf(console.Err, "Added %q to %s, for %s. Keep the token: it cannot be shown again.\n", c.Name, c.Tokens, describeScope(scope))
	_, err = fmt.Fprintln(console.Out, secret)
	return err
}

type tokenList struct {
	tokenFile `embed:""`
}

// Run lists the tokens.
func (c *tokenList) Run(console *cmdline.Console) error {
	tokens, err := api.ReadTokens(c.Tokens)
	table := newTable(console.Out)
	for _, token := range tokens {
		fmt.Fprintf(table, "%s\t%s\n", token.Name, describeScope(token.Scope))
	}
	return errors.Join(err, table.Flush())
}

type tokenRevoke struct {
	Name      string `arg:"" help:"The token's name."`
	tokenFile `embed:""`
}

// Run removes the token.
func (c *tokenRevoke) Run(console *cmdline.Console) error {
	if err := api.RevokeToken(c.Tokens, c.Name); err != nil {
		return err
	}
	fmt.Fprintf(console.Out, "Revoked %q.\n", c.Name)
	return nil
}

func describeScope(scope report.Scope) string {
	if scope.AllBooks {
		return "all books"
	}
	quoted := make([]string, len(scope.Books))
	for i, book := range scope.Books {
		quoted[i] = strconv.Quote(book)
	}
	return strings.Join(quoted, ", ")
}
