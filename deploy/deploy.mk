.PHONY: deploy test-containers

# make deploy DOCKER_HOST=ssh://USER@HOST [BUNDLE=cloud.bundle]
deploy:
	@sh deploy/deploy-cloud.sh "$(BUNDLE)"

test-containers: $(VENV)/.dev
	$(BIN)/pytest -m containers --numprocesses 2 --dist loadfile --durations 5 tests/containers
