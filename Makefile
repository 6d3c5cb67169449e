.PHONY: demo test format clean

# make demo SCENARIO=config/scenarios/warehouse.yaml ARGS="--speed 2"
demo:
	@scripts/rosenv demo $(if $(SCENARIO),"$(SCENARIO)") $(ARGS)

test:
	@scripts/rosenv ruff check .
	@scripts/rosenv ruff format --check .
	@scripts/rosenv mypy
	@CCKCBS_REQUIRE_ROS=1 scripts/rosenv python -m pytest $(ARGS)

format:
	@scripts/rosenv ruff format .
	@scripts/rosenv ruff check --fix .

clean:
	rm -rf .rosenv out
