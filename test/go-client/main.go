// A long-running client on Oracle's Go SDK, which is what the Terraform and Pulumi providers sign with. It finds its
// credentials by the providers' variables; an argument stands for the `auth` of a provider's block. For each URL on
// standard input it prints the status and the key id that it used.
package main

import (
	"bufio"
	"fmt"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/oracle/oci-go-sdk/v65/common"
	"github.com/oracle/oci-go-sdk/v65/common/auth"
)

func setting(name string) string {
	if value := os.Getenv("TF_VAR_" + name); value != "" {
		return value
	}
	return os.Getenv("OCI_" + strings.ToUpper(name))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func credentials(kind string) (common.ConfigurationProvider, error) {
	home := os.Getenv("TF_HOME_OVERRIDE")
	switch {
	case kind == "ResourcePrincipal":
		return auth.ResourcePrincipalConfigurationProvider()
	case setting("region") == "":
		return nil, fmt.Errorf("a provider would lack a region")
	case kind == "SecurityToken" && home != "":
		config := filepath.Join(home, ".oci", "config")
		return common.ConfigurationProviderForSessionTokenWithProfile(config, setting("config_file_profile"), "")
	case kind == "WorkloadIdentityFederation":
		jwt := must(os.ReadFile(setting("workload_identity_token_path")))
		return auth.TokenExchangeConfigurationProviderFromToken(string(jwt), auth.TokenExchangeBuilder{
			Region:             setting("region"),
			DomainUrl:          setting("token_exchange_domain_url"),
			ClientId:           setting("token_exchange_client_id"),
			ClientSecret:       setting("token_exchange_client_secret"),
			RequestedTokenType: setting("token_exchange_requested_token_type"),
			SubjectTokenType:   setting("token_exchange_subject_token_type"),
			ResType:            setting("token_exchange_resource_type"),
		})
	}
	return nil, fmt.Errorf("a provider would use the machine's own credentials")
}

func main() {
	kind := setting("auth")
	if len(os.Args) > 1 {
		kind = os.Args[1]
	}
	signer := common.DefaultRequestSigner(must(credentials(kind)))
	keyID := regexp.MustCompile(`keyId="([^"]*)"`)

	for urls := bufio.NewScanner(os.Stdin); urls.Scan(); {
		request := must(http.NewRequest(http.MethodGet, urls.Text(), nil))
		request.Header.Set("Date", time.Now().UTC().Format(http.TimeFormat))
		if err := signer.Sign(request); err != nil {
			log.Fatal(err)
		}
		response := must(http.DefaultClient.Do(request))
		response.Body.Close()
		fmt.Println(response.StatusCode, keyID.FindStringSubmatch(request.Header.Get("Authorization"))[1])
	}
}
