.PHONY: deploy test-containers

# make deploy DOCKER_HOST=ssh://USER@HOST [BUNDLE=cloud.bundle]
deploy:
	@sh deploy/deploy-cloud.sh "$(BUNDLE)"

test-containers: $(VENV)/.dev
	$(BIN)/pytest -m containers --durations 5 tests/containers
