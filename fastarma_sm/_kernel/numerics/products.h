// The part of the sum of squares that the lagged products C_k give, which is
//
//     g_0 C_0 + 2 sum_{k=1..r} g_k C_k.
//
// The g_k are the inverse autocovariances, those of the model with a and b swapped, and r is the
// number of lags.

// Returns g_0, 2 g_1, ..., 2 g_r. The g_k are the impulse response of a / b, filtered by a / b once
// more, backwards in time.
template <class T> T *inverse_autocovariances(const Model<T> &model, index r, Workspace &space) {
    index stride;
    T *response = model.buffers(2, r + 1, stride, space), *g = response + stride;
    for (index k = 0; k <= r; k++) response[k] = k <= model.p ? model.a[k] : T{};
    model.invert_ma(response, r + 1);
    for (index k = 0; k <= r; k++) g[k] = response[r - k];
    model.apply_ar(g, r + 1, 0, r + 1, response);
    model.invert_ma(response, r + 1);
    for (index k = 0; k <= r; k++) g[k] = (k ? 2.0 : 1.0) * response[r - k];
    return g;
}

// Adds that part for each pair of rows. Returns the sum of the absolute weights, which is the
// factor that amplifies the products' rounding errors.
template <class T>
double add_products(const Model<T> &model, Products table, index r, Sums<T> &sums,
                    Workspace &space) {
    const T *g = inverse_autocovariances(model, r, space);
    for (index i = 0; i < sums.count; i++)
        for (index j = 0; j <= i; j++) {
            index pair = (i * sums.count + j) * table.stride;
            sums.at(i, j) += dot(g, table.high + pair, r + 1);
            if (table.low) sums.at(i, j) += dot(g, table.low + pair, r + 1);
        }
    double weight = 0;
    for (index k = 0; k <= r; k++) weight += fabs(lead(g[k]));
    space.spend(r * (5 + 0.1 * sums.count * sums.count));
    return weight;
}

// Corrects the sums for the ends of the series, of which `head` and `tail` hold r values each.
//
// The products treat the series as if zeros came before and after it. This subtracts its errors
// from a zero state at the start, which the exact innovations replace, and the errors over the
// zeros after its end.
template <class T>
void remove_ends(const Model<T> &model, Rows head, Rows tail, Sums<T> &sums, Workspace &space) {
    index r = head.n, stride;
    // The errors after the end enter squared, so about half as many lags suffice for them.
    index run_out = least(r, (r + model.p + model.q) / 2 + 1);
    if (std::is_same<T, Wide>::value) run_out = r;
    T *x = model.buffers(sums.count, r + run_out, stride, space);
    for (index c = 0; c < sums.count; c++) {
        model.apply_ar(head.data + c * head.stride, r, 0, r, x + c * stride);
        model.invert_ma(x + c * stride, r);
    }
    sums.add(-1, x, stride, r);
    for (index c = 0; c < sums.count; c++) {
        model.apply_ar(tail.data + c * tail.stride, r, 0, r + run_out, x + c * stride);
        model.invert_ma(x + c * stride, r + run_out);
    }
    sums.add(-1, x + r, stride, run_out);
    space.spend(5.0 * r * sums.count);
}
