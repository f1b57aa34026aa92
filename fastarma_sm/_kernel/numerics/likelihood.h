// The headers that an evaluation of the likelihood needs, each after those that it uses.
// ../contract.h defines the symbols and terms that they share.

#include "numbers.h"
#include "dense.h"
#include "pacf.h"
#include "model.h"
#include "innovations.h"
#include "stationary.h"
#include "factored.h"
#include "folded.h"
#include "kalman.h"
#include "products.h"
#include "evaluation.h"
