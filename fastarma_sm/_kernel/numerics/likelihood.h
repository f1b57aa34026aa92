// All that an evaluation of the likelihood takes, each part after those that it uses.

#include "numbers.h"
#include "pacf.h"
#include "model.h"
#include "innovations.h"
#include "stationary.h"
#include "factored.h"
#include "folded.h"
#include "kalman.h"
#include "products.h"
#include "evaluation.h"
