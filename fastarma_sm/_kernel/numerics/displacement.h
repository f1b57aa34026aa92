// The Kalman filter's covariance P, carried as its first column and its change in one step.
//
// These are the Chandrasekhar recursions of innovations.h, extended to a series with gaps. Let S be
// the shift, k = P e_0 and F = k[0]. The filter takes two kinds of step:
//
//     an observation       P <- S (P - k k' / F) S' + b b',
//     a fixed feedback f   P <- (S + f e_0') P (S + f e_0')' + b b'.
//
// A gap is of the second kind, as is an observation that is spent on an unknown initial value. The
// second result exceeds the first by F u u', where u = S k / F + f.
//
// The displacement is what one more step like the last would add to P. It is a sum of terms
// mu w w', and a step takes each term to another. Only a change in the kind of step adds a term, so
// a run of gaps adds two however long it is, and a step costs the state's length for each term.

// The covariance P, held as its first column k and the `rank` terms of its displacement.
template <class T> struct Displacement {
    // One term mu w w', whose weight is mu and whose vector is w.
    struct Term {
        T weight, *vector;
    };
    // Looking for terms that have died away costs half a step, so it is done this seldom.
    static const index STEPS_BETWEEN_PRUNING = 16;

    index size, most_rank, rank = 0, steps = 0;
    const T *b;
    T *k, *feedback, *scratch;  // Vectors have one more entry than the state, a zero.
    Term *terms;
    bool has_feedback = true;  // whether the last step was of the second kind
    double negligible;         // the size below which a term is dropped

    // Starts from the stationary P with the first column k, which the feedback -a leaves as it is.
    Displacement(const Model<T> &model, index size, index most_rank, const T *b, T *k,
                 Workspace &space)
        : size(size), most_rank(most_rank), b(b), k(k) {
        feedback = space.zeros<T>(size + 1), scratch = space.take<T>(2 * (size + 1));
        terms = space.zeros<Term>(most_rank + 2);
        for (index i = 0; i < model.p; i++) feedback[i] = -model.a[i + 1];
        negligible = ROUNDING<T> * model.ma_size() / 16;
    }

    // Returns whether there are so many terms that the whole matrix would be cheaper.
    bool is_full() const { return rank > most_rank; }
    bool is_settled() const { return !rank && !has_feedback; }

    // Takes a step with the feedback `next`, or an observation if that is null.
    void step(const T *next, Workspace &space) {
        if (!is_like_last(next)) {
            if (has_feedback) add_term(-k[0], space);
            if ((has_feedback = next != nullptr)) {
                for (index i = 0; i < size; i++) feedback[i] = next[i];
                add_term(k[0], space);
            }
        }
        // With the positive terms first, every partial sum is a covariance and keeps F >= 1.
        for (bool is_positive : {true, false})
            for (index j = 0; j < rank; j++)
                if ((lead(terms[j].weight) > 0) == is_positive)
                    has_feedback ? feed_back(terms[j]) : observe(terms[j]);
        if (++steps % STEPS_BETWEEN_PRUNING == 0) prune();
        space.spend(5 + rank * (10 + 0.25 * size));
    }

    // Writes the upper triangle of the leading `rows` of P, unless `out` is null, from
    //
    //     P - S P S' = b b' - S k k' S' / F + F u u' - displacement.
    //
    // Returns what is left of each diagonal past those rows.
    const T *unfold(index rows, T *out, index stride, Workspace &space) const {
        T *diagonals = scratch, *u = scratch + size + 1, inverse = 1 / k[0];
        if (has_feedback) write_excess(u);
        for (index j = 0; j < rows; j++) diagonals[j] = k[j];
        for (index i = 0; i < rows; i++) {
            for (index j = i; j < rows && out; j++) out[i * stride + j] = diagonals[j - i];
            add_row(diagonals, constant<T>(-1), b + i, rows - i);
            add_row(diagonals, inverse, k + 1 + i, rows - i);
            if (has_feedback) add_row(diagonals, -k[0], u + i, rows - i);
            for (index j = 0; j < rank; j++)
                add_row(diagonals, terms[j].weight, terms[j].vector + i, rows - i);
            space.spend((rank + 3) * (5 + 0.15 * (rows - i)));
        }
        return diagonals;
    }

    // Does as `unfold` for all of P, and returns the size of the rounding errors so far.
    //
    // In exact arithmetic nothing is left of the diagonals. The filter never forgets an error: it
    // is the exact filter of a moving average whose autocovariances are off by what is left.
    double unfold_whole(T *out, index stride, Workspace &space) const {
        const T *left = unfold(size, out, stride, space);
        return sqrt(lead(dot(left, left, size)));
    }

  private:
    // Adds the first row of weight vector vector' to `row`.
    static void add_row(T *row, T weight, const T *vector, index n) {
        if (!is_zero(vector[0])) add_multiple(row, weight * vector[0], vector, n);
    }

    // Returns whether a step with the feedback `next` is of the same kind as the last. It allows
    // for rounding, since the gains that resolve a run of initial values are equal only up to that.
    bool is_like_last(const T *next) const {
        if (!next || !has_feedback) return !next && !has_feedback;
        double difference = 0, total = 0;
        for (index i = 0; i < size; i++)
            difference += fabs(lead(next[i] - feedback[i])), total += fabs(lead(next[i]));
        return difference <= 256 * ROUNDING<T> * total;
    }

    // Writes u = S k / F + f.
    void write_excess(T *u) const {
        T inverse = 1 / k[0];
        for (index i = 0; i < size; i++) u[i] = k[i + 1] * inverse + feedback[i];
    }

    // Appends the term weight u u'.
    void add_term(T weight, Workspace &space) {
        Term &term = terms[rank++];
        if (!term.vector) term.vector = space.zeros<T>(size + 1);
        term.weight = weight;
        write_excess(term.vector);
    }

    // Takes one term through an observation:
    //
    //     k <- k + mu w[0] w,    w <- S (w - k w[0] / F),    mu <- mu F_old / F_new.
    FA_APART void observe(Term &term) {
        T *__restrict gain = k, *__restrict w = term.vector;
        const T before = gain[0], growth = term.weight * w[0], ratio = w[0] * (1 / before);
        gain[0] += growth * w[0];
        term.weight = term.weight * (before * (1 / gain[0]));
        for (index i = 1, last = size; i <= last; i++) {
            T own = gain[i], moved = w[i];
            gain[i] = plus_product(own, growth, moved);
            w[i - 1] = plus_product(moved, -ratio, own);
        }
    }

    // Takes one term through a step with the feedback f:
    //
    //     k <- k + mu w[0] w,    w <- S w + f w[0].
    FA_APART void feed_back(Term &term) {
        T *__restrict gain = k, *__restrict w = term.vector;
        const T *__restrict f = feedback, first = w[0], growth = term.weight * first;
        gain[0] += growth * first;
        for (index i = 1, last = size; i <= last; i++) {
            T moved = w[i];
            gain[i] = plus_product(gain[i], growth, moved);
            w[i - 1] = plus_product(moved, first, f[i - 1]);
        }
    }

    // Drops the terms that have become negligible.
    void prune() {
        for (index j = rank - 1; j >= 0; j--) {
            const Term &term = terms[j];
            if (fabs(lead(term.weight * dot(term.vector, term.vector, size))) < negligible)
                std::swap(terms[j], terms[--rank]);
        }
    }
};
