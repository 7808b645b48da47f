/* Tabu search for usage_variation, as a program that mmal can tune. Build it with: cc -O2 -o tabu tabu.c
 *
 *     ./tabu INSTANCE.json --seed 1 --evaluations 5000 --tenure 7 --candidates 20 --reach 10 --aspiration best
 *
 * It prints each new best sequence as a line of JSON. */

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *name; /* as the JSON has it, with its quotes */
    int name_length, demand;
} Model;

typedef struct {
    Model *models;
    int model_count, units;
} Instance;

typedef struct {
    long evaluations, tenure, candidates, reach;
    bool aspiration;
} Setting;

static uint64_t random_state;

static void fail(const char *cause, const char *what) {
    fprintf(stderr, "tabu: %s %s\n", cause, what);
    exit(2);
}

static void *allocated(size_t count, size_t size) {
    void *memory = calloc(count, size);
    if (!memory) fail("is out of", "memory");
    return memory;
}

static int random_below(long limit) { /* the high bits of a linear congruential generator */
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (int)((random_state >> 33) % (uint64_t)limit);
}

static char *read_file(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file || fseek(file, 0, SEEK_END)) fail("cannot open", path);
    size_t size = (size_t)ftell(file);
    char *text = allocated(size + 1, 1);
    rewind(file);
    if (fread(text, 1, size, file) != size) fail("cannot read", path);
    fclose(file);
    return text;
}

static const char *after_string(const char *quote) {
    const char *at = quote + 1;
    while (*at && *at != '"') at += at[0] == '\\' && at[1] ? 2 : 1;
    return *at ? at + 1 : at;
}

static bool is_key(const char *at, const char *key) {
    size_t length = strlen(key);
    return !strncmp(at, key, length) && at[length + strspn(at + length, " \t\r\n")] == ':';
}

/* Takes the name and the demand of each of "models". A program that needs more should use a JSON library. */
static Instance read_instance(const char *path) {
    const char *at = read_file(path);
    Instance instance = {allocated(strlen(at) / 8 + 1, sizeof(Model)), 0, 0};
    bool in_models = false;
    for (int depth = 0; *at; at = *at == '"' ? after_string(at) : at + 1) {
        Model *model = &instance.models[instance.model_count];
        depth += (*at == '{') - (*at == '}');
        if (depth == 1 && *at == '"') in_models = is_key(at, "\"models\"");
        if (!in_models) continue;
        if (depth == 1 && *at == '}') instance.model_count++;
        if (depth == 2 && is_key(at, "\"demand\"")) instance.units += model->demand = atoi(strchr(at, ':') + 1);
        if (depth == 2 && is_key(at, "\"name\"") && (model->name = strchr(after_string(at), '"')))
            model->name_length = (int)(after_string(model->name) - model->name);
    }
    if (!instance.units) fail("finds no units in", path);
    return instance;
}

static double usage_variation(const Instance *instance, const int *sequence, int *built) {
    double sum = 0;
    memset(built, 0, (size_t)instance->model_count * sizeof(int));
    for (int k = 1; k <= instance->units; k++) {
        built[sequence[k - 1]]++;
        for (int m = 0; m < instance->model_count; m++) {
            double excess = built[m] - (double)k * instance->models[m].demand / instance->units;
            sum += excess * excess;
        }
    }
    return sum;
}

static void swap(int *sequence, int one, int other) {
    int kept = sequence[one];
    sequence[one] = sequence[other];
    sequence[other] = kept;
}

static void print_sequence(const Instance *instance, const int *sequence, long evaluations) {
    printf("{\"evaluations\": %ld, \"sequence\": [", evaluations);
    for (int k = 0; k < instance->units; k++) {
        const Model *model = &instance->models[sequence[k]];
        printf("%s%.*s", k ? ", " : "", model->name_length, model->name);
    }
    puts("]}");
}

static int *random_sequence(const Instance *instance) {
    int *sequence = allocated((size_t)instance->units, sizeof(int)), filled = 0;
    for (int m = 0; m < instance->model_count; m++)
        for (int unit = 0; unit < instance->models[m].demand; unit++, filled++) {
            sequence[filled] = m;
            swap(sequence, filled, random_below(filled + 1));
        }
    return sequence;
}

/* Each step makes the best of some random swaps, and its two positions are then tabu for `tenure` steps. */
static void search(const Instance *instance, Setting setting) {
    int units = instance->units, *sequence = random_sequence(instance);
    int *built = allocated((size_t)instance->model_count, sizeof(int));
    long *tabu_until = allocated((size_t)units, sizeof(long)), spent = 1;
    double best = usage_variation(instance, sequence, built);
    print_sequence(instance, sequence, spent);
    for (long step = 1; spent < setting.evaluations; step++) {
        int first = -1, second = -1;
        double chosen = 0;
        for (long tried = 0; tried < setting.candidates && spent < setting.evaluations; tried++, spent++) {
            int one = random_below(units), other = (one + 1 + random_below(setting.reach)) % units;
            if (sequence[one] == sequence[other]) continue;
            swap(sequence, one, other);
            double value = usage_variation(instance, sequence, built);
            swap(sequence, one, other);
            bool tabu = tabu_until[one] >= step || tabu_until[other] >= step;
            if ((!tabu || (setting.aspiration && value < best)) && (first < 0 || value < chosen))
                first = one, second = other, chosen = value;
        }
        if (first < 0) continue;
        swap(sequence, first, second);
        tabu_until[first] = tabu_until[second] = step + setting.tenure;
        if (chosen < best) {
            best = chosen;
            print_sequence(instance, sequence, spent);
        }
    }
}

int main(int count, char **words) {
    Setting setting = {.evaluations = 5000, .tenure = 7, .candidates = 20, .reach = 10, .aspiration = true};
    if (count % 2) fail("takes an instance, and then pairs such as", "--tenure 7");
    for (int at = 2; at < count; at += 2) {
        const char *name = words[at], *value = words[at + 1];
        if (!strcmp(name, "--seed")) random_state = strtoull(value, NULL, 10);
        else if (!strcmp(name, "--evaluations")) setting.evaluations = atol(value);
        else if (!strcmp(name, "--tenure")) setting.tenure = atol(value);
        else if (!strcmp(name, "--candidates")) setting.candidates = atol(value);
        else if (!strcmp(name, "--reach")) setting.reach = atol(value);
        else if (!strcmp(name, "--aspiration")) setting.aspiration = !strcmp(value, "best");
        else fail("has no option", name);
    }
    if (setting.candidates < 1 || setting.reach < 1) fail("needs at least 1 for", "--candidates and --reach");
    Instance instance = read_instance(words[1]);
    search(&instance, setting);
    return 0;
}
