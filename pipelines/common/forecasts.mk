# GOALS=forecasts.tsv scores the installed model's forecasts of each step of TEST, at each of the LEADS, against
# persistence. A forecast sees the PAST steps up to its issue, as one of `spdevar map` does.

LEADS = 3 7
PAST = 73

forecasts.tsv: observed.svt reference.svt
	rm -rf issues && mkdir issues
	of_time() { svt-info --json "$$1" | sed -nE "s/^ *\"time\": .*\"$$2\": ([^,]*),.*/\1/p"; }
	first=$$(awk "BEGIN { printf \"%.0f\", ($$(of_time reference.svt first) - $$(of_time $< first)) / $$(of_time $< step) }")
	last=$$((first + $$(of_time reference.svt count) - 1))
	mapfile -t leads < <(printf '%s\n' $(LEADS) | sort -n)
	((first >= leads[-1])) || { echo 'TEST starts before the first forecast can; give a later one' >&2; exit 1; }
	echo '{"persistence": 1, "growth_first": 1, "growth_later": 1}' > issues/still.json
	for ((issue = first - leads[-1]; issue <= last - leads[0]; issue++)); do
		past=$$((issue < $(PAST) ? issue : $(PAST) - 1))
		svt-select --time $$((issue - past))..$$issue --ahead $${leads[-1]} --drop 'covariate*' $< \
			| infer --model sea-level | svt-select --var estimate,sd > issues/map.svt
		forecast --issue $$past < issues/map.svt > issues/own.svt
		forecast --issue $$past --scores issues/still.json < issues/map.svt > issues/still.svt
		for lead in "$${leads[@]}"; do
			((issue + lead >= first && issue + lead <= last)) || continue
			for kind in own still; do
				svt-select --time $$((past + lead))..$$((past + lead)) --var estimate,sd issues/$$kind.svt \
					> issues/$$kind-$$lead-$$(printf %06d $$issue).svt
			done
		done
	done
	for lead in "$${leads[@]}"; do
		svt-cat --periods issues/still-$$lead-*.svt > still-$$lead.svt
		svt-cat --periods issues/own-$$lead-*.svt | svt-merge - reference.svt | tee lead-$$lead.svt \
			| score --json --versus still-$$lead.svt > lead-$$lead.json
	done
	rm -r issues
	awk -v columns='rmse gain gain_low gain_high coverage90' -f $(HERE)/common/table.awk $(LEADS:%=lead-%.json)
