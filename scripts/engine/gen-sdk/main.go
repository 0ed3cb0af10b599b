// Does what `pulumi package gen-sdk` does, with the same binder and generators but without each language's host.
// Usage: gen-sdk SCHEMA FOLDER. It writes FOLDER/python and FOLDER/go, and fails on any remark of the binder.
package main

import (
	"encoding/json"
	"log"
	"os"
	"path/filepath"

	golang "github.com/pulumi/pulumi/pkg/v3/codegen/go"
	"github.com/pulumi/pulumi/pkg/v3/codegen/python"
	"github.com/pulumi/pulumi/pkg/v3/codegen/schema"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: gen-sdk SCHEMA FOLDER")
	}
	text, err := os.ReadFile(os.Args[1])
	check(err)

	files, err := python.GeneratePackage("gen-sdk", bind(text), nil, nil)
	check(err)
	write(filepath.Join(os.Args[2], "python"), files)

	files, err = golang.GeneratePackage("gen-sdk", bind(text), nil)
	check(err)
	write(filepath.Join(os.Args[2], "go"), files)
}

// A generator changes the package that it is given, so each gets its own.
func bind(text []byte) *schema.Package {
	var spec schema.PackageSpec
	check(json.Unmarshal(text, &spec))
	pkg, remarks, err := schema.BindSpec(spec, schema.NewNullLoader(), schema.ValidationOptions{})
	check(err)
	if len(remarks) > 0 {
		for _, remark := range remarks {
			log.Print(remark)
		}
		os.Exit(1)
	}
	return pkg
}

func write(folder string, files map[string][]byte) {
	for name, content := range files {
		path := filepath.Join(folder, name)
		check(os.MkdirAll(filepath.Dir(path), 0o755))
		check(os.WriteFile(path, content, 0o644))
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
