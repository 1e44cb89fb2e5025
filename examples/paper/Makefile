# `make` writes build/paper.pdf. It needs symqueue with Matplotlib, and pdflatex with IEEEtran.
SYMQUEUE ?= symqueue
PAGE = --width 252pt --font-size 10 --notation notation.txt
MODEL = 'GI^X/M/c/N+M'
EXAMPLE = --servers 3 --capacity 10 --batch 'geometric(mean=2)' --service-rate 1 --abandon-rate 0.5
LAWS = deterministic exponential 'hyperexponential(cv=2)'

build/paper.pdf: paper.tex notation.txt Makefile
	mkdir -p build
	$(SYMQUEUE) matrix $(MODEL) $(PAGE) -o build/matrix.tex
	$(SYMQUEUE) formulas $(MODEL) $(PAGE) --after build/matrix.tex --numbered -o build/formulas.tex
	$(SYMQUEUE) solve $(EXAMPLE) --arrival-rate 1.25 $(LAWS:%=--arrivals %) $(PAGE) \
	    --measure L,Wq,loss_probability,abandon_probability --decimals 4 --label tab:laws \
	    --caption-latex 'Three arrival laws at the rate $$\lambda = 1.25$$' -o build/laws.tex
	$(SYMQUEUE) sweep $(EXAMPLE) --vary 'arrivals=deterministic,exponential,hyperexponential(cv=2)' \
	    --vary arrival-rate=0.25:2:0.125 $(PAGE) --measure loss_probability \
	    --format plot --log-scale -o build/loss.pdf
	pdflatex -interaction=batchmode -halt-on-error -output-directory build paper.tex
	pdflatex -interaction=batchmode -halt-on-error -output-directory build paper.tex
