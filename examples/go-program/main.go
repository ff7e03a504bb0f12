package main

import (
	"fmt"
	"os"

	"github.com/google/uuid"
)

func main() {
	for _, url := range os.Args[1:] {
		fmt.Println(uuid.NewSHA1(uuid.NameSpaceURL, []byte(url)))
	}
}
