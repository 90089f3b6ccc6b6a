.PHONY: test-cluster bench-cluster

test-cluster: $(VENV)/.dev
	$(BIN)/pytest --quiet -m cluster --numprocesses 2 --dist loadgroup

# make bench-cluster CORPUS=folder [QUERIES=file] [DOCUMENTS=600]
bench-cluster: $(VENV)/.dev
	$(BIN)/python -m bench.cluster $(corpus) $(queries) $(if $(DOCUMENTS),--documents $(DOCUMENTS))
